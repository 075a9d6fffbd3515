import { defineConfig } from 'prisma/config';

export default defineConfig({
  schema: 'prisma/schema',
  migrations: { path: 'prisma/migrations' },
  // Generating the client connects to nothing, so it must work without DATABASE_URL.
  datasource: { url: process.env.DATABASE_URL ?? 'postgresql://localhost/tidemark' },
});
