-- Each abandoned checkout, with its amount and the order that recovered it.
CREATE TABLE "abandonments" (
    "shop_id" INTEGER NOT NULL,
    "checkout_id" TEXT NOT NULL,
    "checkout_created_at" TIMESTAMPTZ(3) NOT NULL,
    "abandoned_at" TIMESTAMPTZ(3) NOT NULL,
    "amount" TEXT NOT NULL,
    "currency" TEXT,
    "buyer_keys" BIGINT[],
    "detected_at" TIMESTAMPTZ(3) NOT NULL,
    "scanned_through" TIMESTAMPTZ(3) NOT NULL,
    "recovered_at" TIMESTAMPTZ(3),
    "order_id" TEXT,
    "order_name" TEXT,
    "order_total" TEXT,
    "order_currency" TEXT,
    "is_event_due" BOOLEAN NOT NULL DEFAULT false,
    CONSTRAINT "abandonments_pkey" PRIMARY KEY ("shop_id", "checkout_id"),
    CONSTRAINT "abandonments_shop_id_fkey" FOREIGN KEY ("shop_id")
        REFERENCES "shops"("id") ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE INDEX "abandonments_open" ON "abandonments"("shop_id", "abandoned_at") WHERE (cardinality(buyer_keys) > 0);
CREATE INDEX "abandonments_event_due" ON "abandonments"("shop_id") WHERE (is_event_due);
