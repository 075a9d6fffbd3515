-- Shops are listed in the order of bytes, which the unique index then gives too.
ALTER TABLE "shops" ALTER COLUMN "domain" TYPE TEXT COLLATE "C",
  ADD COLUMN "last_poll_succeeded" BOOLEAN NOT NULL DEFAULT false;

UPDATE "shops" SET "last_poll_succeeded" = true WHERE "last_success_at" IS NOT NULL AND "owed_since" IS NULL;

CREATE INDEX "shops_without_good_poll" ON "shops"("id") WHERE (NOT last_poll_succeeded);
CREATE INDEX "shops_paused" ON "shops"("id") WHERE paused;
CREATE INDEX "shops_starts_at_idx" ON "shops"("starts_at") WHERE (starts_at IS NOT NULL);
CREATE INDEX "shops_ends_at_idx" ON "shops"("ends_at") WHERE (ends_at IS NOT NULL);

DROP INDEX "destinations_in_trouble";
CREATE INDEX "destinations_in_trouble" ON "destinations"("id") WHERE ((failures > 0) OR (probes > 0) OR (hold IS NOT NULL) OR (gone_at IS NOT NULL));
