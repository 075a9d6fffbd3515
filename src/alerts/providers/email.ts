import { isIP, Socket } from 'node:net';
import { z } from 'zod';
import { InputError } from '../../platform/errors.ts';
import { formatTlsError } from '../../platform/network/network-error.ts';
import { SECOND } from '../../platform/time.ts';
import { type Message, formatPlainText } from '../messages/content.ts';
import { defineChannelProvider, type SendFailure } from './provider.ts';
import { findSmtpAddress } from './smtp-address.ts';

const TIMEOUT_MS = 15 * SECOND;
const DEFAULT_PORTS = { tls: 465, starttls: 587, none: 25 };
const ERROR_MESSAGES: Record<string, string> = {
  EAUTH: 'SMTP server rejected the username or password',
  EENVELOPE: 'SMTP server rejected the from or to address',
  EMESSAGE: 'SMTP server rejected the message',
  ETLS: 'STARTTLS negotiation failed',
};

const mailbox = z.email({ pattern: z.regexes.html5Email, error: 'expected an email address' }).max(254);

const settings = z.strictObject({
  host: z.union([z.hostname(), z.ipv6()], 'expected a host name or an IP address'),
  port: z
    .int()
    .min(1)
    .max(65_535)
    .nullable()
    .describe('Null means 587 for starttls, 465 for tls and 25 for none')
    .default(null),
  security: z.enum(['starttls', 'tls', 'none']).default('starttls'),
  username: z.string().min(1).max(254).nullable().default(null),
  password: z.string().min(1).max(1024).nullable().default(null),
  from: mailbox,
  to: z.array(mailbox).min(1).max(50),
});

const smtpError = z.object({
  code: z.string().default(''),
  originalCode: z.string().default(''),
  responseCode: z.int().optional(),
});

/** Converts an SMTP error to a `SendFailure`. Omits the server's response text, which may echo credentials. */
function toSendFailure(error: unknown): SendFailure {
  const { code, originalCode, responseCode } = smtpError.safeParse(error).data ?? smtpError.parse({});
  const tlsMessage = formatTlsError(originalCode);
  const errorCode = tlsMessage ? 'tls_failed' : undefined;
  const cause =
    tlsMessage ??
    ERROR_MESSAGES[code] ??
    'SMTP connection failed; check the host, port and security settings';
  if (!responseCode) return { cause, errorCode, action: 'retry' };
  const permanentFailureAction = code === 'EMESSAGE' ? 'drop' : 'wait';
  return {
    cause: `SMTP ${responseCode}: ${cause}`,
    errorCode,
    action: responseCode < 500 ? 'retry' : permanentFailureAction,
  };
}

async function sendMail(
  { host, port, security, username, password, from, to }: z.output<typeof settings>,
  address: string,
  { id, title, text }: Message,
  signal: AbortSignal,
): Promise<void> {
  const { createTransport } = await import('nodemailer');
  const socket = new Socket({ signal }).on('error', () => undefined);
  try {
    await createTransport({
      socket,
      host: address,
      servername: isIP(host) ? undefined : host,
      port: port ?? DEFAULT_PORTS[security],
      secure: security === 'tls',
      requireTLS: security === 'starttls',
      ignoreTLS: security === 'none',
      auth: username ? { user: username, pass: password ?? '' } : undefined,
      connectionTimeout: TIMEOUT_MS,
    }).sendMail({
      from,
      to,
      text,
      subject: `[Tidemark] ${title}`,
      messageId: `<${id}@${from.replace(/.*@/, '')}>`,
    });
  } finally {
    socket.destroy();
  }
}

export const email = defineChannelProvider({
  settings,
  credential: { field: 'password', endpointFields: ['host', 'port', 'security'] },
  createTransport(emailSettings) {
    const { password, ...publicSettings } = emailSettings;
    const encrypted = emailSettings.security !== 'none';
    return {
      minIntervalMs: 2 * SECOND,
      maxTextLength: 50_000,
      publicSettings,
      format: formatPlainText,
      async validateAddress(services) {
        if (!emailSettings.username !== !password)
          throw new InputError('username, password: expected both or neither');
        const lookupResult = await findSmtpAddress(services, emailSettings.host, encrypted);
        if (lookupResult && 'rejection' in lookupResult)
          throw new InputError(`host: ${lookupResult.rejection}`);
      },
      async send(services, message, signal) {
        await services.pause.assertResumed();
        const lookupResult = await findSmtpAddress(services, emailSettings.host, encrypted);
        if (!lookupResult) return { cause: 'DNS lookup of the SMTP host failed', action: 'retry' };
        if ('rejection' in lookupResult) return { cause: lookupResult.rejection, action: 'wait' };
        const deadline = AbortSignal.any([AbortSignal.timeout(TIMEOUT_MS), ...(signal ? [signal] : [])]);
        return sendMail(emailSettings, lookupResult.address, message, deadline).then(
          () => null,
          toSendFailure,
        );
      },
    };
  },
});
