CREATE TABLE "installation_pauses" (
    "seq" SERIAL NOT NULL,
    "paused_at" TIMESTAMPTZ(3) NOT NULL,
    "resumed_at" TIMESTAMPTZ(3),

    CONSTRAINT "installation_pauses_pkey" PRIMARY KEY ("seq")
);

CREATE TYPE "erasure_kind" AS ENUM ('buyer', 'shop');

CREATE TABLE "erasure_receipts" (
    "id" TEXT NOT NULL,
    "kind" "erasure_kind" NOT NULL,
    "shop_hash" TEXT NOT NULL,
    "erased_at" TIMESTAMPTZ(3) NOT NULL,
    "lookup_keys" BIGINT[],

    CONSTRAINT "erasure_receipts_pkey" PRIMARY KEY ("id")
);

CREATE INDEX "erasure_receipts_shop_hash_idx" ON "erasure_receipts"("shop_hash");

INSERT INTO "upgrade_steps" ("name") SELECT 'record_earlier_erasures' WHERE EXISTS (SELECT FROM "redactions");
