import type { AlertChannelView } from '../../src/alerts/channels/channel-view.ts';

export interface Setting {
  name: string;
  label: string;
  /** The input type. The API never returns a `secret`, so an empty value on edit keeps the stored one. */
  input: 'text' | 'secret' | 'number' | 'list' | string[];
  optional?: boolean;
  placeholder?: string;
}

const createUrlChannelConfig = (label: string, placeholder: string) => ({
  label,
  settings: [{ name: 'url', label: 'Webhook URL', input: 'secret', placeholder }] satisfies Setting[],
});

export const CHANNEL_KINDS: Record<AlertChannelView['kind'], { label: string; settings: Setting[] }> = {
  slack: createUrlChannelConfig('Slack', 'https://hooks.slack.com/services/…'),
  discord: createUrlChannelConfig('Discord', 'https://discord.com/api/webhooks/…'),
  telegram: {
    label: 'Telegram',
    settings: [
      { name: 'botToken', label: 'Bot token', input: 'secret' },
      { name: 'chatId', label: 'Chat ID', input: 'text' },
      {
        name: 'apiOrigin',
        label: 'API origin',
        input: 'text',
        optional: true,
        placeholder: 'https://api.telegram.org',
      },
    ],
  },
  email: {
    label: 'Email',
    settings: [
      { name: 'to', label: 'To', input: 'list', placeholder: 'Addresses, with commas between' },
      { name: 'from', label: 'From', input: 'text', placeholder: 'tidemark@example.com' },
      { name: 'host', label: 'SMTP host', input: 'text' },
      { name: 'port', label: 'Port', input: 'number', optional: true, placeholder: 'The usual one' },
      { name: 'security', label: 'Security', input: ['starttls', 'tls', 'none'] },
      { name: 'username', label: 'SMTP user name', input: 'text', optional: true },
      { name: 'password', label: 'SMTP password', input: 'secret', optional: true },
    ],
  },
  webhook: createUrlChannelConfig('Webhook', 'https://…'),
};

export const getChannelName = ({ name, kind }: AlertChannelView) => name ?? CHANNEL_KINDS[kind].label;
