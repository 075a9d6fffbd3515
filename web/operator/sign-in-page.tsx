import { Button, Code, Paper, Stack, Text, TextInput, Title } from '@mantine/core';
import { useDocumentTitle } from '@mantine/hooks';
import { useMutation } from '@tanstack/react-query';
import { useEffect, useState } from 'react';
import { Navigate, type To, useLocation, useNavigate } from 'react-router';
import { Logo } from '../brand/logo.tsx';
import { HelpLink } from '../help/help-link.tsx';
import { PauseNotice } from '../installation/pause-notice.tsx';
import { signIn, useSession } from './session.ts';

export function SignInPage() {
  useDocumentTitle('Sign in · Tidemark');
  const location = useLocation();
  const navigate = useNavigate();
  const session = useSession();
  const [token, setToken] = useState('');
  const { mutate, isPending, error } = useMutation({ mutationFn: signIn });

  const link = location.hash.slice(1);
  // Wait for the session query, so that its signed-out response cannot overwrite the result of the link sign-in.
  const shouldRedeemLink = link !== '' && session.data?.signedIn === false;
  useEffect(() => {
    if (!shouldRedeemLink) return;
    mutate({ link });
    void navigate('/sign-in', { replace: true });
  }, [shouldRedeemLink, link, mutate, navigate]);

  if (session.data?.signedIn)
    return <Navigate to={(location.state as { returnTo?: To } | null)?.returnTo ?? '/'} replace />;
  return (
    <Stack component="main" maw="26rem" mx="auto" pt="16vh" px="md">
      <Logo />
      <PauseNotice />
      <Paper
        component="form"
        p="xl"
        onSubmit={(event) => {
          event.preventDefault();
          mutate({ token });
        }}
      >
        <Stack>
          <Title order={1}>Sign in</Title>
          <TextInput
            type="password"
            label="Admin token or API key"
            autoComplete="current-password"
            autoFocus
            required
            withAsterisk={false}
            value={token}
            onChange={(event) => setToken(event.currentTarget.value)}
            error={error?.message}
            errorProps={{ role: 'alert' }}
          />
          <Button type="submit" loading={isPending}>
            Sign in
          </Button>
        </Stack>
      </Paper>
      <Text c="dimmed">
        No token at hand? Open the single-use link that <Code>tidemark serve</Code> prints when it starts.
        <HelpLink topic="signingIn" />
      </Text>
    </Stack>
  );
}
