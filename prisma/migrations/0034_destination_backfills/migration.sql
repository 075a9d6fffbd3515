ALTER TABLE "runs" ADD COLUMN "include_consent" BOOLEAN NOT NULL DEFAULT false;

ALTER TABLE "events"
    ADD COLUMN "run_seq" BIGINT,
    ADD COLUMN "is_forced" BOOLEAN NOT NULL DEFAULT false,
    ADD COLUMN "include_consent" BOOLEAN NOT NULL DEFAULT false;

CREATE INDEX "events_of_run" ON "events"("run_seq") WHERE (run_seq IS NOT NULL);

CREATE INDEX "events_with_audience" ON "events"("created_at", "type", "shop_id") WHERE (audience IS NOT NULL);

ALTER TABLE "destinations"
    ADD COLUMN "account_changed_at" TIMESTAMPTZ(3),
    ADD COLUMN "filter_changed_at" TIMESTAMPTZ(3);

-- Whatever a filter skipped for these destinations, that filter has been removed.
UPDATE "destinations" SET "filter_changed_at" = now() WHERE "sealed_filter" IS NULL;

CREATE INDEX "runs_of_destination" ON "runs"("destination_id") WHERE (destination_id IS NOT NULL);
