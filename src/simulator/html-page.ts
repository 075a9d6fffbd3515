import type { MockResponse } from './loopback-server.ts';

const STYLE = `
  body { margin: 0; background: #f1f2f4; color: #1f2429; font: 15px/1.5 system-ui, sans-serif }
  header { padding: 8px; background: #fff1c2; text-align: center; font-size: 13px }
  main { max-width: 560px; margin: 48px auto; padding: 8px 32px 24px; background: #fff;
         border-radius: 12px; box-shadow: 0 1px 4px #0003 }
  h1 { font-size: 20px }
  article { padding: 12px 0; border-top: 1px solid #e1e3e5; white-space: pre-wrap; overflow-wrap: anywhere }
  time { display: block; color: #5c6268; font-size: 12px }
  form { display: flex; gap: 8px; justify-content: flex-end; margin-top: 24px }
  button { padding: 8px 18px; border: 1px solid #8a8f94; border-radius: 8px; background: #fff;
           font: inherit; cursor: pointer }
  button.primary { border-color: #1f2429; background: #1f2429; color: #fff }`;

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${String(character.charCodeAt(0))};`);
}

/** Renders a page with a simulation banner. `title` is plain text; `content` is HTML that the caller must escape. */
export function renderHtmlPage(status: number, title: string, content = ''): MockResponse {
  return {
    status,
    headers: { 'content-type': 'text/html; charset=utf-8' },
    body: `<!doctype html>
<html lang="en">
<head>
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>${escapeHtml(title)}</title>
<style>${STYLE}</style>
</head>
<body>
<header>This page is simulated. No real service is involved.</header>
<main><h1>${escapeHtml(title)}</h1>${content}</main>
</body>
</html>`,
  };
}
