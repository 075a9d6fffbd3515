ALTER TABLE "destinations" ADD COLUMN "is_crm" BOOLEAN NOT NULL DEFAULT false;
UPDATE "destinations" SET "is_crm" = true WHERE "kind" IN ('klaviyo', 'hubspot', 'salesforce');

ALTER TABLE "events" ADD COLUMN "audience" TEXT;

ALTER TABLE "ledger"
    ADD COLUMN "crm_version" TIMESTAMPTZ(3),
    ADD COLUMN "crm_digests" TEXT,
    ADD COLUMN "crm_recovered" BOOLEAN,
    ADD COLUMN "crm_milestones" TEXT,
    ADD COLUMN "crm_milestones_version" TIMESTAMPTZ(3),
    ADD COLUMN "crm_milestones_read_at" TIMESTAMPTZ(3);

-- Earlier versions passed over the changes before the watermark, so these must not start flows now.
ALTER TABLE "streams" ADD COLUMN "crm_live_from" TIMESTAMPTZ(3);
UPDATE "streams" SET "crm_live_from" = "watermark";

ALTER TABLE "runs" ADD COLUMN "destination_id" TEXT, ADD COLUMN "is_refresh" BOOLEAN NOT NULL DEFAULT false;

CREATE TABLE "refresh_requests" (
    "shop_id" INTEGER NOT NULL,
    "destination_id" TEXT NOT NULL,
    CONSTRAINT "refresh_requests_pkey" PRIMARY KEY ("shop_id", "destination_id"),
    CONSTRAINT "refresh_requests_shop_id_fkey" FOREIGN KEY ("shop_id")
        REFERENCES "shops"("id") ON DELETE CASCADE ON UPDATE CASCADE
);

INSERT INTO "refresh_requests" ("shop_id", "destination_id")
SELECT s."id", d."id" FROM "destinations" d JOIN "shops" s ON d."all_shops" WHERE d."is_crm"
UNION
SELECT s."id", d."id" FROM "destinations" d
JOIN "destination_shops" listed ON listed."destination_id" = d."id" JOIN "shops" s ON s."domain" = listed."domain"
WHERE d."is_crm";

-- A sweep starts the requested refreshes, and the subscription check adds the deletion topics.
UPDATE "shops" SET "next_sweep_at" = CASE WHEN "next_sweep_at" > now() THEN now() ELSE "next_sweep_at" END,
    "subscriptions_due_at" = NULL
WHERE "id" IN (SELECT "shop_id" FROM "refresh_requests");
