/** Fails a whole request, or a whole subrequest of a composite request. */
export class ApiError extends Error {
  readonly status: number;
  readonly errorCode: string;

  constructor(status: number, errorCode: string, message: string) {
    super(message);
    this.status = status;
    this.errorCode = errorCode;
  }

  get body(): object[] {
    return [{ message: this.message, errorCode: this.errorCode }];
  }
}

/** Fails one record of a collection. */
export class RecordError extends Error {
  readonly statusCode: string;
  readonly fields: string[];

  constructor(statusCode: string, message: string, fields: string[] = []) {
    super(message);
    this.statusCode = statusCode;
    this.fields = fields;
  }
}

export const createNotFoundError = (): ApiError =>
  new ApiError(404, 'NOT_FOUND', 'The requested resource does not exist');

export interface SaveResult {
  id?: string;
  success: boolean;
  created?: boolean;
  errors: Pick<RecordError, 'statusCode' | 'message' | 'fields'>[];
}

export const toFailedResult = ({ statusCode, message, fields }: RecordError): SaveResult => ({
  success: false,
  errors: [{ statusCode, message, fields }],
});

export function captureSaveResult(operation: () => Pick<SaveResult, 'id' | 'created'>): SaveResult {
  try {
    return { ...operation(), success: true, errors: [] };
  } catch (error) {
    if (error instanceof RecordError) return toFailedResult(error);
    throw error;
  }
}
