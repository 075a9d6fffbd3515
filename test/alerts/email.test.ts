import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { SMTPServer } from 'smtp-server';
import { expect, onTestFinished, test } from 'vitest';
import { insertShop } from '../support/rows.ts';
import { startTidemark } from '../support/tidemark.ts';
import { createCertificateAuthority } from '../support/tls.ts';
import { createAlertingContext } from './fixture.ts';

async function startMailServer(options = {}) {
  const received = { connections: 0, logins: 0, mails: [] };
  const server = new SMTPServer({
    allowInsecureAuth: true,
    disableReverseLookup: true,
    closeTimeout: 10,
    // Suppresses the warning about the built-in certificate.
    logger: false,
    onConnect(_session, done) {
      received.connections++;
      done();
    },
    onAuth({ username, password }, _session, done) {
      received.logins++;
      done(password === 'hunter2' ? null : new Error(`${password} is wrong`), { user: username });
    },
    async onData(stream, { envelope }, done) {
      received.mails.push({ to: envelope.rcptTo.map(({ address }) => address), source: await text(stream) });
      done();
    },
    ...options,
  });
  server.on('error', () => undefined);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => new Promise((closed) => server.close(closed)));
  const channel = {
    kind: 'email',
    host: '127.0.0.1',
    port: server.server.address().port,
    security: 'none',
    username: 'tidemark',
    password: 'hunter2',
    from: 'tidemark@example.com',
    to: ['ops@example.com', 'lead@example.com'],
  };
  return { received, channel };
}

test('sends a pending alert by email after an invalid password is corrected', async () => {
  const { api, call, db, runReview, drainAlerts } = await createAlertingContext();
  const { received, channel } = await startMailServer();
  const { id } = await api('POST', '/alert-channels', { ...channel, password: 'mistyped' });
  expect(await api('POST', `/alert-channels/${id}/test`)).toMatchObject({
    ok: false,
    error: 'SMTP 535: SMTP server rejected the username or password',
  });
  await insertShop(db, 'acme', { unauthorizedAt: new Date() });
  await runReview();
  expect((await call('PATCH', `/alert-channels/${id}`, { password: 'hunter2' })).text).not.toContain(
    'hunter2',
  );
  await drainAlerts(id);
  expect(received.mails).toEqual([
    {
      to: channel.to,
      source: expect.stringContaining('Subject: [Tidemark] Credentials refused: acme.myshopify.com'),
    },
  ]);
});

test('does not send the SMTP password without a verified TLS connection', async () => {
  const { api } = await createAlertingContext();
  const authority = createCertificateAuthority();
  authority.trust();
  for (const [options, security, cause] of [
    [{ disabledCommands: ['STARTTLS'] }, 'starttls', 'STARTTLS negotiation failed'],
    [authority.issue('IP:127.0.0.1', { selfSigned: true }), 'starttls', 'it is self-signed'],
    [authority.issue('IP:127.0.0.1', { expired: true }), 'starttls', 'has expired'],
    [{ ...authority.issue('DNS:other.test'), secure: true }, 'tls', 'is for another host'],
    [{}, 'tls', 'the port does not support TLS'],
  ]) {
    const { received, channel } = await startMailServer(options);
    const { id } = await api('POST', '/alert-channels', { ...channel, security });
    expect((await api('POST', `/alert-channels/${id}/test`)).error).toContain(cause);
    expect(received).toMatchObject({ logins: 0, mails: [] });
  }
});

test('enforces TIDEMARK_ALLOW_NETWORKS for the SMTP host on save and on send', async () => {
  const { api, env } = await createAlertingContext();
  const { received, channel } = await startMailServer();
  const { id } = await api('POST', '/alert-channels', channel);

  const strict = await startTidemark({ role: 'web', env: { ...env, TIDEMARK_ALLOW_NETWORKS: '' } });
  const response = await strict.call('POST', '/alert-channels', { ...channel, host: 'localhost' });
  expect(response.body.detail).toMatch(/^host: .*TIDEMARK_ALLOW_NETWORKS/);
  expect((await strict.api('POST', `/alert-channels/${id}/test`)).error).toContain('TIDEMARK_ALLOW_NETWORKS');
  expect(received.connections).toBe(0);
});
