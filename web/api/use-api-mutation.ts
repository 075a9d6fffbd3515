import { useMutation, useQueryClient } from '@tanstack/react-query';
import { useCallback, useRef } from 'react';
import type { Api } from './client.ts';
import { useViewer } from './viewer.ts';

/**
 * Delay before a second refetch. Many mutations only enqueue work, such as a poll or a replay, that finishes later.
 */
const SECOND_REFETCH_DELAY_MS = 1000;

interface MutationOptions<Input, ResponseBody> {
  send: (api: Api, input: Input) => Promise<ResponseBody>;
  onDone?: (response: ResponseBody) => void;
  onError: (error: Error) => void;
  /** True if the mutation deletes the displayed resource, so an immediate refetch would fail. */
  leavesPage?: boolean;
}

/** Returns a mutation that calls `send` and invalidates all queries on success. It ignores a repeat of a pending call. */
export function useApiMutation<ResponseBody, Input = void>({
  send,
  onDone,
  onError,
  leavesPage,
}: MutationOptions<Input, ResponseBody>) {
  const { api } = useViewer();
  const queryClient = useQueryClient();
  // `isPending` changes only with the next render, which can follow the second click of a double click.
  const pendingCallRef = useRef<{ input: Input }>(null);
  const mutation = useMutation({
    mutationFn: (input: Input) => send(api, input),
    onSuccess(response) {
      onDone?.(response);
      void queryClient.invalidateQueries({ refetchType: leavesPage ? 'none' : 'active' });
      setTimeout(
        () => void queryClient.invalidateQueries({}, { cancelRefetch: false }),
        SECOND_REFETCH_DELAY_MS,
      );
    },
    onError,
    onSettled() {
      pendingCallRef.current = null;
    },
  });
  const { mutate: startMutation } = mutation;
  const mutate = useCallback(
    (input: Input) => {
      if (pendingCallRef.current && pendingCallRef.current.input === input) return;
      pendingCallRef.current = { input };
      startMutation(input);
    },
    [startMutation],
  );
  return { ...mutation, mutate };
}
