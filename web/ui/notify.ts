import { notifications } from '@mantine/notifications';

const closeButtonProps = { 'aria-label': 'Dismiss' };

export function showNotification(message: string) {
  notifications.show({ message, role: 'status', withBorder: true, closeButtonProps });
}

export function showErrorNotification(message: string) {
  notifications.show({
    title: 'That did not work',
    message,
    color: 'red',
    autoClose: 12_000,
    withBorder: true,
    closeButtonProps,
  });
}
