import { escapeHtml, renderHtmlPage } from '../html-page.ts';
import type { MockResponse } from '../loopback-server.ts';
import type { CrmContents, StoredContact, StoredPurchase } from './mock-crm.ts';

const MAX_DISPLAYED_CONTACTS = 100;

function renderContact(
  { firstName, lastName, email, consent }: StoredContact,
  purchases: StoredPurchase[],
): string {
  const name = [firstName, lastName].filter(Boolean).join(' ') || 'No name';
  const lines = [
    [email, consent].filter(Boolean).join(', '),
    ...purchases.map(
      ({ kind, id, total }) => `${kind === 'order' ? 'Order' : 'Cart'} ${id}: ${total.toFixed(2)}`,
    ),
  ];
  return `<article><b>${escapeHtml(name)}</b>\n${escapeHtml(lines.join('\n'))}</article>`;
}

/** Renders a mock CRM's latest contacts, each with its purchases. */
export function renderContentsPage(title: string, { contacts, purchases }: CrmContents): MockResponse {
  const byContact = Map.groupBy(purchases, ({ contactId }) => contactId);
  const articles = contacts
    .slice(-MAX_DISPLAYED_CONTACTS)
    .reverse()
    .map((contact) => renderContact(contact, byContact.get(contact.id) ?? []));
  const summary = `<p>${contacts.length} contacts with ${purchases.length} orders and carts, the latest first.</p>`;
  const page = renderHtmlPage(200, title, summary + articles.join(''));
  return { ...page, headers: { ...page.headers, refresh: '5' } };
}
