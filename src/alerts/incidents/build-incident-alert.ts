import type { NewAlert } from '../messages/enqueue.ts';
import { sanitizeText } from '../messages/content.ts';
import { type IncidentWithSubject, getIncidentSubject } from './subject.ts';
import { getMessageTemplate } from './message-templates.ts';

const FLAPPING_TEXT = 'This keeps coming back, so it now stays open until it has been away for 30 minutes.';
const DISABLED_TEXT = 'this no longer applies, because the work it affected was switched off.';

function buildAlertText(incident: IncidentWithSubject): { headline: string; lines: string[] } | null {
  const { headline, cause, fix, recoveryHeadline, followUpAction, withdrawalReason, lossHeadline } =
    getMessageTemplate({
      ...incident,
      detail: incident.detail && sanitizeText(incident.detail),
    });
  if (!incident.resolution) {
    return { headline, lines: [cause, `What to do: ${fix}`, ...(incident.flapping ? [FLAPPING_TEXT] : [])] };
  }
  // The superseding incident has its own alert.
  if (incident.resolution === 'superseded') return null;
  if (incident.resolution === 'recovered')
    return {
      headline: recoveryHeadline,
      lines: [`Resolved: ${headline}.`, ...(followUpAction ? [`What to do: ${followUpAction}`] : [])],
    };
  return {
    headline: lossHeadline ?? 'Incident closed',
    lines: [`${headline}: ${withdrawalReason ?? DISABLED_TEXT}`],
  };
}

/** Returns the alert for an incident that was just opened or resolved, or null if no alert is needed. */
export function buildIncidentAlert(incident: IncidentWithSubject, publicUrl: string): NewAlert | null {
  const alertText = buildAlertText(incident);
  if (!alertText) return null;
  const { headline, lines } = alertText;
  const { id, kind, resolution, shopId } = incident;
  const subject = getIncidentSubject(incident);
  return {
    topic: `${kind}:${headline}`,
    thread: incident.key,
    relatedShops: subject.relatedShops,
    incidentId: id,
    shopId,
    content: {
      type: resolution ? 'incident.resolved' : 'incident.opened',
      title: `${headline}: ${subject.name}`,
      lines,
      link: publicUrl + subject.path,
      shop: subject.shop,
      incident: {
        id: String(id),
        kind,
        resolution,
        headline,
        subject: subject.name,
        subjects:
          shopId !== null ? 'shops' : incident.destination?.kind === 'call' ? 'calls' : 'destinations',
      },
    },
  };
}
