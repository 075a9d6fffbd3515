// The partner SOAP API operations that have no REST equivalent: getUserInfo, merge and emptyRecycleBin.
import { escapeHtml } from '../../html-page.ts';
import type { MockResponse } from '../../loopback-server.ts';
import { assertDeletable } from './collections.ts';
import { ApiError, RecordError, captureSaveResult, type SaveResult } from './errors.ts';
import type { Org } from './org.ts';

/** Returns the content of each element called `name` in `xml`, with any namespace prefix. */
export const extractElements = (xml: string, name: string): string[] =>
  [...xml.matchAll(new RegExp(`<((?:\\w+:)?${name})(?: [^>]*)?>(.*?)</\\1>`, 'gs'))].map(
    (match) => match[2] ?? '',
  );

const buildEnvelope = (status: number, body: string): MockResponse => ({
  status,
  headers: { 'content-type': 'text/xml; charset=utf-8' },
  body:
    '<?xml version="1.0" encoding="UTF-8"?><soapenv:Envelope xmlns:soapenv="http://schemas.xmlsoap.org/soap/envelope/"' +
    ` xmlns="urn:partner.soap.sforce.com" xmlns:sf="urn:fault.partner.soap.sforce.com"><soapenv:Body>${body}</soapenv:Body></soapenv:Envelope>`,
});

export const buildSoapFault = ({ errorCode, message }: ApiError): MockResponse =>
  buildEnvelope(
    500,
    `<soapenv:Fault><faultcode>sf:${errorCode}</faultcode><faultstring>${errorCode}: ${escapeHtml(message)}</faultstring></soapenv:Fault>`,
  );

function serializeResult({ id, success, errors }: SaveResult): string {
  const errorElements = errors.map(
    ({ message, statusCode }) =>
      `<errors><message>${escapeHtml(message)}</message><statusCode>${statusCode}</statusCode></errors>`,
  );
  return `<result>${errorElements.join('')}${id ? `<id>${id}</id>` : ''}<success>${String(success)}</success></result>`;
}

/** Returns the id of the contact that `id` refers to in a merge of `type`. Only person accounts can be merged here. */
function resolveContactId(org: Org, type: string, id: string): string {
  assertDeletable(org, type, id);
  if (type === 'Contact') return id;
  const contact = org.findPersonContact(id);
  if (!contact) throw new RecordError('INVALID_CROSS_REFERENCE_KEY', 'invalid cross reference id');
  return contact.Id;
}

function mergeRecords(org: Org, request: string): { id: string } {
  const [id = ''] = extractElements(request, 'Id');
  const type = extractElements(request, 'type')[0] === 'Account' ? 'Account' : 'Contact';
  const contactId = resolveContactId(org, type, id);
  for (const duplicateId of extractElements(request, 'recordToMergeIds')) {
    org.mergeContacts(contactId, resolveContactId(org, type, duplicateId));
    if (type === 'Account') org.delete(type, duplicateId);
  }
  const [optOut] = extractElements(request, `${type === 'Account' ? 'Person' : ''}HasOptedOutOfEmail`);
  if (optOut) org.update('Contact', contactId, { HasOptedOutOfEmail: optOut === 'true' });
  return { id };
}

function purgeRecord(org: Org, id: string): { id: string } {
  if (!org.recycleBin.delete(id)) throw new RecordError('INVALID_ID_FIELD', 'no recycle bin entry found');
  return { id };
}

export function handleSoapRequest(org: Org, xml: string): MockResponse {
  const buildResponse = (operation: string, results: SaveResult[]): MockResponse =>
    buildEnvelope(
      200,
      `<${operation}Response>${results.map(serializeResult).join('')}</${operation}Response>`,
    );
  if (xml.includes('<getUserInfo')) {
    const currency = org.defaultCurrency
      ? `<orgDefaultCurrencyIsoCode>${org.defaultCurrency}</orgDefaultCurrencyIsoCode>`
      : '<orgDefaultCurrencyIsoCode xsi:nil="true"/>';
    return buildEnvelope(200, `<getUserInfoResponse><result>${currency}</result></getUserInfoResponse>`);
  }
  const [merges] = extractElements(xml, 'merge');
  // The WSDL calls the element `request`, while jsforce sends `mergeRequests`.
  if (merges)
    return buildResponse(
      'merge',
      extractElements(merges, '(?:request|mergeRequests)').map((request) =>
        captureSaveResult(() => mergeRecords(org, request)),
      ),
    );
  const [purges] = extractElements(xml, 'emptyRecycleBin');
  if (purges)
    return buildResponse(
      'emptyRecycleBin',
      extractElements(purges, 'ids').map((id) => captureSaveResult(() => purgeRecord(org, id))),
    );
  return buildSoapFault(new ApiError(500, 'INVALID_OPERATION', 'No operation available for request'));
}
