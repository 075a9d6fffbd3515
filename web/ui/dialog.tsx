import { Button, type ButtonProps, Group, Modal } from '@mantine/core';
import { useFocusReturn, useMediaQuery } from '@mantine/hooks';
import { createContext, type ReactNode, use, useEffect, useState } from 'react';
import { useViewer } from '../api/viewer.ts';
import { createStore } from '../store.ts';

interface Dialog {
  title: string;
  content: ReactNode;
  size?: 'md' | 'lg' | 'xl';
}

const TITLE_STYLE = { fontWeight: 650, fontSize: '1.1rem', minWidth: 0 };

// The dialog state is global, because a refetch may unmount the button that opened the dialog.
const dialogStore = createStore<Dialog | null>(null);

/** Opens the dialog `next`, replacing any open dialog. */
export const openDialog = (next: Dialog) => dialogStore.set(next);

export const closeDialog = () => dialogStore.set(null);

/** The checks of the forms in the open dialog, each of which returns true if its form has unsaved changes. */
const dirtyChecks = new Set<() => boolean>();

const InDialogContext = createContext(false);

/** Makes the enclosing dialog, if any, request confirmation before it closes while `isDirty` returns true. */
export function useDiscardConfirmation(isDirty: () => boolean) {
  const isInDialog = use(InDialogContext);
  useEffect(() => {
    if (isInDialog) dirtyChecks.add(isDirty);
    return () => void dirtyChecks.delete(isDirty);
  });
}

function DiscardConfirmation({ onCancel }: { onCancel: () => void }) {
  return (
    <Modal
      opened
      centered
      title="Discard your changes?"
      size="sm"
      zIndex={400}
      withCloseButton={false}
      returnFocus={false}
      onClose={onCancel}
      styles={{ title: TITLE_STYLE }}
    >
      <Group justify="end">
        <Button variant="default" data-autofocus onClick={onCancel}>
          Keep editing
        </Button>
        <Button color="red" onClick={closeDialog}>
          Discard
        </Button>
      </Group>
    </Modal>
  );
}

export function DialogHost() {
  const current = dialogStore.useValue();
  const [dialogToDiscard, setDialogToDiscard] = useState<Dialog | null>(null);
  const isConfirming = current !== null && dialogToDiscard === current;
  useFocusReturn({ opened: isConfirming });
  const isNarrowViewport = useMediaQuery('(max-width: 36em)');
  useFocusReturn({ opened: current !== null });
  useEffect(() => closeDialog, []);
  if (!current) return null;

  const { title, content, size = 'lg' } = current;
  return (
    <>
      <Modal
        key={title}
        opened
        onClose={() =>
          [...dirtyChecks].some((isDirty) => isDirty()) ? setDialogToDiscard(current) : closeDialog()
        }
        closeOnEscape={!isConfirming}
        title={title}
        size={size}
        fullScreen={isNarrowViewport && size !== 'md'}
        closeOnClickOutside={false}
        returnFocus={false}
        closeButtonProps={{ 'aria-label': 'Close' }}
        styles={{ title: TITLE_STYLE }}
      >
        <InDialogContext value>{content}</InDialogContext>
      </Modal>
      {isConfirming && <DiscardConfirmation onCancel={() => setDialogToDiscard(null)} />}
    </>
  );
}

interface Props extends ButtonProps {
  label: string;
  title?: string;
  children: ReactNode;
}

/** Renders a button that opens an editing dialog. Hidden for read-only viewers. */
export function DialogButton({ label, title = label, children, ...button }: Props) {
  if (useViewer().readOnly) return null;
  return (
    <Button variant="default" {...button} onClick={() => openDialog({ title, content: children })}>
      {label}
    </Button>
  );
}
