import { ActionButton } from '../ui/action-button.tsx';
import { Notice } from '../ui/notice.tsx';

export function RepairPrompt({ shop }: { shop: string }) {
  return (
    <Notice
      tone="busy"
      help="repair"
      title="Some records were sent while Shopify withheld fields that it has since granted"
      action={
        <ActionButton
          label="Repair"
          send={(api) => api.post(`/shops/${shop}/runs`, { kind: 'repair' })}
          successMessage="The records are being read again."
        />
      }
    >
      A repair reads them again, and sends an update for each one that has gained something.
    </Notice>
  );
}
