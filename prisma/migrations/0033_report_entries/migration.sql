-- What each order and new customer contributes to the daily totals.
CREATE TYPE "report_status" AS ENUM ('counted', 'reversed', 'test', 'deleted');
CREATE TABLE "report_entries" (
    "shop_id" INTEGER NOT NULL,
    "resource" "resource" NOT NULL,
    "record_id" TEXT NOT NULL,
    "version" TIMESTAMPTZ(3) NOT NULL,
    "occurred_at" TIMESTAMPTZ(3) NOT NULL,
    "status" "report_status" NOT NULL,
    "currency" TEXT,
    "amount" DECIMAL,
    "refunded_amount" DECIMAL,
    CONSTRAINT "report_entries_pkey" PRIMARY KEY ("shop_id", "resource", "record_id"),
    CONSTRAINT "report_entries_shop_id_fkey" FOREIGN KEY ("shop_id")
        REFERENCES "shops"("id") ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE INDEX "report_entries_by_time" ON "report_entries"("shop_id", "occurred_at");

ALTER TABLE "abandonments"
    ADD COLUMN "last_activity_at" TIMESTAMPTZ(3),
    ADD COLUMN "is_report_only" BOOLEAN NOT NULL DEFAULT false;
UPDATE "abandonments" SET "last_activity_at" = "abandoned_at" - make_interval(secs => "abandon_after_seconds")
FROM "shops" WHERE "shops"."id" = "shop_id";
ALTER TABLE "abandonments" ALTER COLUMN "last_activity_at" SET NOT NULL;
CREATE INDEX "abandonments_by_last_activity" ON "abandonments"("shop_id", "last_activity_at");
CREATE INDEX "abandonments_by_recovery" ON "abandonments"("shop_id", "recovered_at");

INSERT INTO "upgrade_steps" ("name") SELECT 'fill_report_entries' WHERE EXISTS (SELECT FROM "events");
