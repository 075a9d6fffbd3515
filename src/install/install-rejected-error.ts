export type InstallRejectionReason =
  | 'not_configured'
  | 'unknown_app'
  | 'not_served'
  | 'bad_shop'
  | 'bad_signature'
  | 'stale_state'
  | 'other_shop'
  | 'declined'
  | 'missing_scope'
  | 'not_invited'
  | 'removed'
  | 'already_connected'
  | 'bad_invitation'
  | 'invitation_for_other_shop'
  | 'invitation_for_other_app';

/** Thrown when an install is rejected. Nothing has been stored at that point. */
export class InstallRejectedError extends Error {
  readonly reason: InstallRejectionReason;

  constructor(reason: InstallRejectionReason) {
    super(`Install rejected (reason: ${reason})`);
    this.reason = reason;
  }
}

export const hasRejectionReason = (error: unknown, ...reasons: InstallRejectionReason[]): boolean =>
  error instanceof InstallRejectedError && reasons.includes(error.reason);
