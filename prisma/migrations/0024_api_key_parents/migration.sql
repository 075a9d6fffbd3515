ALTER TABLE "api_keys" ADD COLUMN "parent_id" TEXT;

-- The audit log records the creator of each existing key as "NAME (ID)".
UPDATE "api_keys" child SET "parent_id" = parent."id"
FROM "audit_entries" entry, "api_keys" parent
WHERE entry."action" = 'api_key.created' AND entry."target" = child."id"
  AND parent."id" = substring(entry."actor" FROM ' \(([^()]+)\)$') AND parent."id" <> child."id";

-- No key outlives an ancestor. `least` ignores nulls.
WITH RECURSIVE bound (id, expires_at, revoked_at) AS (
  SELECT "id", "expires_at", "revoked_at" FROM "api_keys" WHERE "parent_id" IS NULL
  UNION ALL
  SELECT child."id", least(child."expires_at", bound.expires_at), least(child."revoked_at", bound.revoked_at)
  FROM "api_keys" child JOIN bound ON child."parent_id" = bound.id
)
UPDATE "api_keys" SET "expires_at" = bound.expires_at, "revoked_at" = bound.revoked_at
FROM bound WHERE "api_keys"."id" = bound.id AND "parent_id" IS NOT NULL;

CREATE INDEX "api_keys_parent_id_idx" ON "api_keys"("parent_id");

ALTER TABLE "api_keys" ADD CONSTRAINT "api_keys_parent_id_fkey" FOREIGN KEY ("parent_id") REFERENCES "api_keys"("id") ON DELETE CASCADE ON UPDATE CASCADE;
