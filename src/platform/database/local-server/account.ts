import { spawnSync } from 'node:child_process';
import { chmodSync, lchownSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

export interface Account {
  uid: number;
  gid: number;
}

/**
 * Returns the account that runs PostgreSQL, which cannot run as root. Returns undefined if this process is not
 * root.
 */
export function resolveServerAccount(clusterDir: string): Account | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const owner = statSync(clusterDir, { throwIfNoEntry: false })?.uid;
  const account =
    (owner ? findAccount(String(owner)) : undefined) ?? findAccount('postgres') ?? findAccount('nobody');
  if (!account)
    throw new Error('PostgreSQL cannot run as root, and neither user "postgres" nor user "nobody" exists');
  return account;
}

/** Sets the owner and mode of `dir` that PostgreSQL requires. Copying the directory may have changed them. */
export function setOwnership(dir: string, account: Account | undefined): void {
  chmodSync(dir, 0o700);
  if (!account || statSync(dir).uid === account.uid) return;
  // Change `dir` itself last, so that an interrupted call is repeated.
  for (const name of [...readdirSync(dir, { recursive: true, encoding: 'utf8' }), '.']) {
    lchownSync(join(dir, name), account.uid, account.gid);
  }
}

function findAccount(user: string): Account | undefined {
  const readId = (flag: string) => Number(spawnSync('id', [flag, user], { encoding: 'utf8' }).stdout);
  const uid = readId('-u');
  return uid ? { uid, gid: readId('-g') } : undefined;
}
