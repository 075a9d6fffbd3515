ALTER TABLE "shop_imports" ADD COLUMN "columns" JSONB;
UPDATE "shop_imports" SET "columns" = to_jsonb(ARRAY(
    SELECT jsonb_build_object('heading', heading, 'setting', NULL, 'possibleSetting', NULL)
    FROM unnest("ignored_columns") heading));
ALTER TABLE "shop_imports" ALTER COLUMN "columns" SET NOT NULL, DROP COLUMN "ignored_columns";

ALTER TABLE "shop_import_rows" ADD COLUMN "row" INTEGER,
    ADD COLUMN "notes" TEXT[] DEFAULT ARRAY[]::TEXT[], ADD COLUMN "warnings" TEXT[] DEFAULT ARRAY[]::TEXT[];
UPDATE "shop_import_rows" SET "row" = "line";
ALTER TABLE "shop_import_rows" ALTER COLUMN "row" SET NOT NULL;

CREATE TABLE "imported_destinations" (
    "shop_id" INTEGER NOT NULL,
    "destination_id" TEXT NOT NULL,
    "is_created" BOOLEAN NOT NULL,
    CONSTRAINT "imported_destinations_pkey" PRIMARY KEY ("shop_id", "destination_id"),
    CONSTRAINT "imported_destinations_shop_id_fkey" FOREIGN KEY ("shop_id")
        REFERENCES "shops"("id") ON DELETE CASCADE ON UPDATE CASCADE,
    CONSTRAINT "imported_destinations_destination_id_fkey" FOREIGN KEY ("destination_id")
        REFERENCES "destinations"("id") ON DELETE CASCADE ON UPDATE CASCADE
);
CREATE INDEX "imported_destinations_destination_id_idx" ON "imported_destinations"("destination_id");

-- Version 0.2.0 audits the assignment of a destination, and then the change of the shop. For an import, that second
-- entry has the import's id as its target or, from the command line, has neither a target nor a detail.
INSERT INTO "imported_destinations" ("shop_id", "destination_id", "is_created")
SELECT shops.id, destinations.id, bool_or(assignment.action = 'destination.created')
FROM "audit_entries" assignment
    JOIN shops ON shops.domain = assignment.shop
    JOIN destinations ON destinations.id = assignment.target AND destinations.owner_shop_id IS NULL,
    LATERAL (
        SELECT * FROM "audit_entries"
        WHERE shop = assignment.shop AND id > assignment.id AND actor = assignment.actor
            AND action IN ('shop.added', 'shop.updated')
        ORDER BY id LIMIT 1
    ) shop_change
WHERE assignment.action IN ('destination.created', 'destination.updated') AND assignment.detail IS NULL
    AND shop_change.created_at < assignment.created_at + interval '1 hour'
    AND (starts_with(shop_change.target, 'imp_')
        OR (shop_change.actor = 'command line' AND shop_change.target IS NULL AND shop_change.detail IS NULL))
GROUP BY shops.id, destinations.id;
