ALTER TABLE "deliveries" ADD COLUMN "shop_id" INTEGER;

UPDATE "deliveries" SET "shop_id" = "events"."shop_id"
FROM "events" WHERE "events"."seq" = "deliveries"."event_seq" AND "events"."shop_id" IS NOT NULL;

CREATE INDEX "deliveries_pending_of_shop" ON "deliveries"("shop_id", "event_seq", "due_at") WHERE ((due_at IS NOT NULL) AND (shop_id IS NOT NULL));

CREATE INDEX "deliveries_dead_of_shop" ON "deliveries"("shop_id", "event_seq") WHERE ((status = 'dead'::delivery_status) AND (shop_id IS NOT NULL));

ALTER TABLE "events" ADD COLUMN "record_created_at" TIMESTAMPTZ(3);

CREATE INDEX "events_by_record_creation" ON "events"("shop_id", "record_created_at", "seq");

CREATE TABLE "unsent_shops" (
    "shop_id" INTEGER NOT NULL,
    "since" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "unsent_shops_pkey" PRIMARY KEY ("shop_id")
);

ALTER TABLE "unsent_shops" ADD CONSTRAINT "unsent_shops_shop_id_fkey" FOREIGN KEY ("shop_id") REFERENCES "shops"("id") ON DELETE CASCADE ON UPDATE CASCADE;

CREATE TABLE "shopify_counts" (
    "shop_id" INTEGER NOT NULL,
    "range_from" TIMESTAMPTZ(3) NOT NULL,
    "range_to" TIMESTAMPTZ(3) NOT NULL,
    "resource" "resource" NOT NULL,
    "through" TIMESTAMPTZ(3) NOT NULL,
    "count" INTEGER NOT NULL,
    "read" INTEGER NOT NULL,
    "caught" INTEGER NOT NULL,
    "before_start" INTEGER NOT NULL,
    "not_abandoned" INTEGER NOT NULL,
    "set_aside" INTEGER NOT NULL,
    "not_stored" INTEGER NOT NULL,
    "unexplained" INTEGER NOT NULL,
    "counted_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "shopify_counts_pkey" PRIMARY KEY ("shop_id","range_from","range_to","resource")
);

CREATE INDEX "shopify_counts_counted_at_idx" ON "shopify_counts"("counted_at");

ALTER TABLE "shopify_counts" ADD CONSTRAINT "shopify_counts_shop_id_fkey" FOREIGN KEY ("shop_id") REFERENCES "shops"("id") ON DELETE CASCADE ON UPDATE CASCADE;
