export interface Finding {
  /** `settings`, `database`, `installation`, a shop's domain or a destination's id. */
  subject: string;
  level: 'ok' | 'warning' | 'problem';
  message: string;
  fix: string | null;
}

const createFindingFactory =
  (level: Finding['level']) =>
  (subject: string, message: string, fix: string | null = null): Finding => ({
    subject,
    level,
    message,
    fix,
  });

export const createOkFinding = createFindingFactory('ok');
export const createWarningFinding = createFindingFactory('warning');
export const createErrorFinding = createFindingFactory('problem');

export const formatFinding = ({ subject, level, message, fix }: Finding): string[] => [
  `${level.padEnd(8)} ${subject}: ${message}`,
  ...(fix ? [`${''.padEnd(8)} Fix: ${fix}`] : []),
];
