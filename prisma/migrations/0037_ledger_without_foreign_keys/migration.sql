-- A foreign key is checked once per inserted row, which was more than half of the time of an insert into these
-- tables. Their writers hold the shop's row FOR KEY SHARE once per transaction instead, and a trigger cascades.
ALTER TABLE "ledger" DROP CONSTRAINT "ledger_shop_id_fkey";
ALTER TABLE "report_entries" DROP CONSTRAINT "report_entries_shop_id_fkey";

CREATE FUNCTION "delete_shop_entries"() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM public."ledger" WHERE "shop_id" = OLD."id";
    DELETE FROM public."report_entries" WHERE "shop_id" = OLD."id";
    RETURN NULL;
END $$;

CREATE TRIGGER "delete_shop_entries" AFTER DELETE ON "shops" FOR EACH ROW EXECUTE FUNCTION "delete_shop_entries"();
