ALTER TABLE "shop_removals" ADD COLUMN "domain_hash" BYTEA, ADD COLUMN "removed_at" TIMESTAMPTZ(3);
CREATE INDEX "shop_removals_domain_hash_idx" ON "shop_removals"("domain_hash");
INSERT INTO "upgrade_steps" ("name") SELECT 'record_earlier_removals'
WHERE EXISTS (SELECT FROM "audit_entries" WHERE "action" = 'shop.removed');

-- A pause belongs to the merchant if the audit log's latest change of `paused` is the merchant's.
ALTER TABLE "shops" ADD COLUMN "paused_by_merchant" BOOLEAN NOT NULL DEFAULT false;
UPDATE "shops" SET "paused_by_merchant" = true WHERE "paused" AND 'merchant' = (
    SELECT "actor" FROM "audit_entries"
    WHERE "shop" = "shops"."domain" AND "action" LIKE 'shop.%' AND "detail" LIKE '%paused%' ORDER BY "id" DESC LIMIT 1);

ALTER TABLE "listed_shops" ADD COLUMN "replaces_credentials" BOOLEAN NOT NULL DEFAULT true;

CREATE TABLE "install_failures" (
    "app_id" TEXT NOT NULL,
    "secret_hash" BYTEA NOT NULL,
    "message" TEXT NOT NULL,
    "failed_at" TIMESTAMPTZ(3) NOT NULL,
    CONSTRAINT "install_failures_pkey" PRIMARY KEY ("app_id")
);

ALTER TABLE "privacy_requests" ADD COLUMN "matched" BOOLEAN;
UPDATE "privacy_requests" SET "matched" = true WHERE "events" > 0;

ALTER TABLE "destination_memories" ADD COLUMN "shop_id" INTEGER;
CREATE INDEX "destination_memories_shop_id_destination_id_idx" ON "destination_memories"("shop_id", "destination_id");
CREATE TABLE "state_purges" (
    "destination_id" TEXT NOT NULL,
    "due_at" TIMESTAMPTZ(3) NOT NULL,
    CONSTRAINT "state_purges_pkey" PRIMARY KEY ("destination_id"),
    CONSTRAINT "state_purges_destination_id_fkey" FOREIGN KEY ("destination_id")
        REFERENCES "destinations"("id") ON DELETE CASCADE ON UPDATE CASCADE
);
INSERT INTO "upgrade_steps" ("name") SELECT 'assign_state_to_shops' WHERE EXISTS (SELECT FROM "destination_memories");

-- An invitation whose destination was deleted would connect its shop to no destination.
UPDATE "invitations" SET "token_hash" = NULL, "revoked_at" = now()
WHERE "token_hash" IS NOT NULL AND "expires_at" > now() AND "destination_id" IS NOT NULL
    AND NOT EXISTS (SELECT FROM "destinations" WHERE "destinations"."id" = "invitations"."destination_id");
