import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

const EXECUTABLE_NAMES = ['chromium', 'chromium-browser', 'google-chrome'];

/** The CHROMIUM environment variable, or the first matching executable on PATH. */
export const chromiumPath =
  process.env.CHROMIUM ||
  EXECUTABLE_NAMES.flatMap((name) =>
    (process.env.PATH ?? '').split(delimiter).map((dir) => join(dir, name)),
  ).find((path) => existsSync(path));

export const LAUNCH_OPTIONS = {
  executablePath: chromiumPath,
  args: [
    '--disable-gpu',
    '--disable-software-rasterizer',
    '--disable-quic',
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
  ],
};

export const launchChromium = () => chromium.launch(LAUNCH_OPTIONS);
