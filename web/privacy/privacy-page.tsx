import { Page } from '../operator/page.tsx';
import { DialogButton } from '../ui/dialog.tsx';
import { PrivacyRequests } from './privacy-requests.tsx';
import { RequestForm } from './request-form.tsx';

export function PrivacyPage() {
  return (
    <Page
      title="Privacy requests"
      help="privacyRequests"
      about="Shopify sends these for shops that installed the app. For any other shop, make them here."
      actions={
        <>
          <DialogButton label="Export a buyer">
            <RequestForm kind="export_buyer" />
          </DialogButton>
          <DialogButton label="Erase a buyer">
            <RequestForm kind="erase_buyer" />
          </DialogButton>
        </>
      }
    >
      <PrivacyRequests />
    </Page>
  );
}
