ALTER TYPE "incident_kind" ADD VALUE 'buyers_unidentified';

ALTER TABLE "destinations" ADD COLUMN "default_name" TEXT;
UPDATE "destinations" SET "default_name" = CASE "kind"
  WHEN 'klaviyo' THEN 'Klaviyo' WHEN 'hubspot' THEN 'HubSpot' WHEN 'salesforce' THEN 'Salesforce' END
WHERE "is_crm";

CREATE TABLE "buyer_identifications" (
    "destination_id" TEXT NOT NULL,
    "shop_id" INTEGER NOT NULL,
    "last_identified_at" TIMESTAMPTZ(3),
    "unidentified_orders" JSONB NOT NULL,
    "is_failing" BOOLEAN NOT NULL,

    CONSTRAINT "buyer_identifications_pkey" PRIMARY KEY ("shop_id", "destination_id")
);
CREATE INDEX "buyer_identifications_destination_id_idx" ON "buyer_identifications"("destination_id");
CREATE INDEX "buyer_identifications_failing" ON "buyer_identifications"("shop_id") WHERE is_failing;
ALTER TABLE "buyer_identifications" ADD CONSTRAINT "buyer_identifications_destination_id_fkey" FOREIGN KEY ("destination_id") REFERENCES "destinations"("id") ON DELETE CASCADE ON UPDATE CASCADE;
ALTER TABLE "buyer_identifications" ADD CONSTRAINT "buyer_identifications_shop_id_fkey" FOREIGN KEY ("shop_id") REFERENCES "shops"("id") ON DELETE CASCADE ON UPDATE CASCADE;

CREATE TABLE "archived_outcomes" (
    "event_seq" BIGINT NOT NULL,
    "is_delivered" BOOLEAN NOT NULL,

    CONSTRAINT "archived_outcomes_pkey" PRIMARY KEY ("event_seq")
);
CREATE INDEX "archived_outcomes_undelivered" ON "archived_outcomes"("event_seq") WHERE (NOT is_delivered);
ALTER TABLE "archived_outcomes" ADD CONSTRAINT "archived_outcomes_event_seq_fkey" FOREIGN KEY ("event_seq") REFERENCES "events"("seq") ON DELETE CASCADE ON UPDATE CASCADE;

CREATE TABLE "digest_runs" (
    "id" BIGSERIAL NOT NULL,
    "digest_id" TEXT NOT NULL,
    "shop_id" INTEGER NOT NULL,
    "day" TEXT NOT NULL,
    "channel_id" TEXT,
    "skip_reason" TEXT,
    "created_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "digest_runs_pkey" PRIMARY KEY ("id")
);
CREATE INDEX "digest_runs_digest_id_id_idx" ON "digest_runs"("digest_id", "id");
CREATE INDEX "digest_runs_shop_id_idx" ON "digest_runs"("shop_id");
ALTER TABLE "digest_runs" ADD CONSTRAINT "digest_runs_digest_id_fkey" FOREIGN KEY ("digest_id") REFERENCES "digests"("id") ON DELETE CASCADE ON UPDATE CASCADE;
ALTER TABLE "digest_runs" ADD CONSTRAINT "digest_runs_shop_id_fkey" FOREIGN KEY ("shop_id") REFERENCES "shops"("id") ON DELETE CASCADE ON UPDATE CASCADE;
