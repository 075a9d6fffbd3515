import { Button } from '@mantine/core';
import type { ReactNode } from 'react';
import type { MerchantShopView } from '../../src/fleet/merchant-shop.ts';
import { AddDestinationButton } from '../destinations/add-destination.tsx';
import { formatCountWithNoun } from '../text.ts';
import { Notice } from '../ui/notice.tsx';
import type { Tone } from '../ui/tone.ts';

interface Props {
  shop: MerchantShopView;
  onOpenTab: (tab: string) => void;
}

type Step = [tone: Tone, title: string, advice: string, action?: ReactNode];

const OPERATOR_LABEL = 'whoever runs Tidemark for you';
const AUTO_RECOVERY_MESSAGE = 'Nothing is lost, and it catches up by itself.';

const renderTabButton = ({ onOpenTab }: Props, tab: string, label: string) => (
  <Button variant="default" onClick={() => onOpenTab(tab)}>
    {label}
  </Button>
);

function getDeliveryFailureStep(props: Props): Step {
  const { destinations, operatorDestinations, dead } = props.shop.delivery;
  const merchantDestination = destinations.find(({ failing }) => failing);
  if (merchantDestination) {
    const advice = `The last request failed: ${merchantDestination.lastError ?? 'no response'}. Check the receiver and its URL, then send a test.`;
    return [
      'bad',
      `Records are not reaching ${merchantDestination.name}`,
      advice,
      renderTabButton(props, 'destinations', 'Open destinations'),
    ];
  }
  if (operatorDestinations.some(({ failing }) => failing)) {
    const advice = `A destination that was set up for you is failing. Tidemark keeps trying. If it goes on, tell ${OPERATOR_LABEL}.`;
    return ['bad', 'Records are not arriving', advice];
  }
  // The remaining cause of this status is a CRM that identifies no buyers.
  if (dead === 0)
    return [
      'bad',
      'Your CRM cannot identify your buyers',
      `Their orders have no email address or phone number. Tell ${OPERATOR_LABEL}.`,
    ];
  const title = `${formatCountWithNoun(dead, 'delivery', 'deliveries')} failed every retry`;
  if (destinations.length === 0) return ['bad', title, `Ask ${OPERATOR_LABEL} to send them again.`];
  const advice = `Replay those of your own destinations. For any others, ask ${OPERATOR_LABEL}.`;
  return ['bad', title, advice, renderTabButton(props, 'destinations', 'Open destinations')];
}

function getDisabledDestinationStep(props: Props): Step | undefined {
  const { destinations, operatorDestinations } = props.shop.delivery;
  const merchantDestination = destinations.find(({ disabled }) => disabled);
  if (merchantDestination) {
    const action = renderTabButton(props, 'destinations', 'Open destinations');
    return [
      'warn',
      `${merchantDestination.name} is disabled`,
      'Its records wait until you enable it.',
      action,
    ];
  }
  if (!operatorDestinations.some(({ disabled }) => disabled)) return undefined;
  return [
    'warn',
    'Records are waiting',
    `A destination that was set up for you is disabled. Ask ${OPERATOR_LABEL}.`,
  ];
}

function getNextStep(props: Props): Step {
  const { overall, statusReason, fix, reconnectUrl, pausedBy } = props.shop;
  switch (overall) {
    case 'reconnect':
    case 'uninstalled':
      return [
        'bad',
        'Tidemark cannot read your shop',
        `${reconnectUrl ? 'Reconnect it' : `Ask ${OPERATOR_LABEL} to reconnect it`}. It then catches up from where it stopped.`,
        // Shopify's consent page cannot be loaded in an iframe, so the link targets the top window.
        reconnectUrl && (
          <Button component="a" href={reconnectUrl} target="_top">
            Reconnect
          </Button>
        ),
      ];
    case 'failing':
      return ['bad', statusReason ?? 'Tidemark cannot read your shop', fix ?? ''];
    case 'delivery_failing':
      return getDeliveryFailureStep(props);
    case 'no_destination':
      return (
        getDisabledDestinationStep(props) ?? [
          'warn',
          'One step is left: say where your records go',
          'They are read from your shop, but sent nowhere until there is a destination.',
          <AddDestinationButton key="add" />,
        ]
      );
    case 'delivery_behind':
      return (
        getDisabledDestinationStep(props) ?? [
          'warn',
          'Records are arriving late',
          `Tidemark keeps trying. If it goes on, tell ${OPERATOR_LABEL}.`,
        ]
      );
    case 'incomplete':
      return ['warn', 'Some records could not be read', `The others are delivered. Tell ${OPERATOR_LABEL}.`];
    case 'late':
    case 'throttled':
      return [
        'warn',
        'Records are read late',
        `${AUTO_RECOVERY_MESSAGE} If it goes on, tell ${OPERATOR_LABEL}.`,
      ];
    case 'paused':
      return [
        'quiet',
        statusReason ?? 'Polling is paused',
        pausedBy === 'merchant' ? (fix ?? '') : `Ask ${OPERATOR_LABEL} to change that.`,
      ];
    case 'new':
      return ['busy', 'Tidemark is about to read your shop for the first time', 'There is nothing to do.'];
    case 'healthy':
      return ['good', 'It is working', 'Your records are being read and delivered. There is nothing to do.'];
  }
}

/** Renders the shop's status and the recommended action for the merchant. */
export function NextStep(props: Props) {
  const [tone, title, advice, action] = getNextStep(props);
  const { overall, delivery } = props.shop;
  const isMerchantDestinationFailing =
    overall === 'delivery_failing' && delivery.destinations.some(({ failing }) => failing);
  return (
    <Notice
      tone={tone}
      help={isMerchantDestinationFailing ? 'retries' : undefined}
      title={title}
      action={action}
    >
      {advice}
    </Notice>
  );
}
