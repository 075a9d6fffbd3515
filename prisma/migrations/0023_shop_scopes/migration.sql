-- Shop scopes. A row names a domain, which need not have a shop. Without rows and `all_shops`, a scope is empty.
ALTER TABLE "destinations" ADD COLUMN "all_shops" BOOLEAN NOT NULL DEFAULT false;
CREATE TABLE "destination_shops" (
    "destination_id" TEXT NOT NULL,
    "domain" TEXT NOT NULL,
    "seq" BIGSERIAL NOT NULL,
    CONSTRAINT "destination_shops_pkey" PRIMARY KEY ("destination_id", "domain"),
    CONSTRAINT "destination_shops_destination_id_fkey" FOREIGN KEY ("destination_id")
        REFERENCES "destinations"("id") ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE INDEX "destination_shops_domain_idx" ON "destination_shops"("domain");

ALTER TABLE "alert_channels" ADD COLUMN "all_shops" BOOLEAN NOT NULL DEFAULT false;
CREATE TABLE "alert_channel_shops" (
    "channel_id" TEXT NOT NULL,
    "domain" TEXT NOT NULL,
    "seq" BIGSERIAL NOT NULL,
    CONSTRAINT "alert_channel_shops_pkey" PRIMARY KEY ("channel_id", "domain"),
    CONSTRAINT "alert_channel_shops_channel_id_fkey" FOREIGN KEY ("channel_id")
        REFERENCES "alert_channels"("id") ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE INDEX "alert_channel_shops_domain_idx" ON "alert_channel_shops"("domain");

ALTER TABLE "api_keys" ADD COLUMN "all_shops" BOOLEAN NOT NULL DEFAULT false;
CREATE TABLE "api_key_shops" (
    "api_key_id" TEXT NOT NULL,
    "domain" TEXT NOT NULL,
    "seq" BIGSERIAL NOT NULL,
    CONSTRAINT "api_key_shops_pkey" PRIMARY KEY ("api_key_id", "domain"),
    CONSTRAINT "api_key_shops_api_key_id_fkey" FOREIGN KEY ("api_key_id")
        REFERENCES "api_keys"("id") ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE INDEX "api_key_shops_domain_idx" ON "api_key_shops"("domain");

UPDATE "destinations" SET "all_shops" = true WHERE "shops" IS NULL AND "owner_shop_id" IS NULL AND "kind" <> 'call';
INSERT INTO "destination_shops" ("destination_id", "domain")
SELECT d."id", listed.domain
FROM "destinations" d, jsonb_array_elements_text(d."shops") WITH ORDINALITY listed (domain, position)
WHERE d."owner_shop_id" IS NULL ORDER BY d."id", listed.position
ON CONFLICT DO NOTHING;
-- A merchant's destination covers at most the merchant's shop.
INSERT INTO "destination_shops" ("destination_id", "domain")
SELECT d."id", s."domain" FROM "destinations" d JOIN "shops" s ON s."id" = d."owner_shop_id"
WHERE d."shops" IS NULL OR d."shops" ? s."domain";
ALTER TABLE "destinations" DROP COLUMN "shops";

UPDATE "alert_channels" SET "all_shops" = true WHERE coalesce(cardinality("shops"), 0) = 0;
INSERT INTO "alert_channel_shops" ("channel_id", "domain")
SELECT c."id", listed.domain FROM "alert_channels" c, unnest(c."shops") WITH ORDINALITY listed (domain, position)
ORDER BY c."id", listed.position
ON CONFLICT DO NOTHING;
ALTER TABLE "alert_channels" DROP COLUMN "shops";

UPDATE "api_keys" SET "all_shops" = true;

-- The type is replaced, because a value added to an enum cannot be used in the same transaction.
ALTER TYPE "delivery_status" RENAME TO "delivery_status_old";
CREATE TYPE "delivery_status" AS ENUM ('pending', 'delivered', 'skipped', 'dead');
DROP INDEX "deliveries_dead_of_shop";
ALTER TABLE "deliveries"
    ALTER COLUMN "status" DROP DEFAULT,
    ALTER COLUMN "status" TYPE "delivery_status" USING (
        CASE WHEN "status" = 'delivered' AND "skip_reason" IS NOT NULL THEN 'skipped' ELSE "status"::text END
    )::"delivery_status",
    ALTER COLUMN "status" SET DEFAULT 'pending';
DROP TYPE "delivery_status_old";
CREATE INDEX "deliveries_dead_of_shop" ON "deliveries"("shop_id", "event_seq") WHERE ((status = 'dead'::delivery_status) AND (shop_id IS NOT NULL));

ALTER TABLE "alerts"
    ADD COLUMN "related_shops" TEXT[] DEFAULT ARRAY[]::TEXT[],
    ADD COLUMN "affected_shops" TEXT[] DEFAULT ARRAY[]::TEXT[];
-- A pending alert without a shop was already matched with its channel's scope.
UPDATE "alerts" a SET "related_shops" = CASE
    WHEN a."shop_id" IS NULL THEN ARRAY(SELECT "domain" FROM "alert_channel_shops" WHERE "channel_id" = a."channel_id")
    ELSE ARRAY(SELECT "domain" FROM "shops" WHERE "id" = a."shop_id") END
WHERE a."finished_at" IS NULL;
