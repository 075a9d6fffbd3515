import { z } from 'zod';
import { discord } from './discord.ts';
import { email } from './email.ts';
import { slack } from './slack.ts';
import { telegram } from './telegram.ts';
import { webhook } from './webhook.ts';

/** A provider registered here gets API support, queueing, rate limiting and test sends. */
export const CHANNEL_PROVIDERS = { slack, discord, telegram, email, webhook };

export const kindName = z.enum(Object.keys(CHANNEL_PROVIDERS) as (keyof typeof CHANNEL_PROVIDERS)[]);
