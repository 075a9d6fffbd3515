ALTER TABLE "destinations" ADD COLUMN "last_error_code" TEXT;
ALTER TABLE "alert_channels" ADD COLUMN "last_error_code" TEXT;

-- Derives the codes from the messages that version 0.2.0 stored.
UPDATE "destinations"
SET "last_error_code" = CASE WHEN "last_error" LIKE '%the TLS %' THEN 'tls_failed' ELSE 'proxy_failed' END
WHERE "last_error" ~ 'the TLS |^the proxy ';

UPDATE "alert_channels"
SET "last_error_code" = CASE WHEN "last_error" LIKE '%the TLS %' THEN 'tls_failed' ELSE 'proxy_failed' END
WHERE "last_error" ~ 'the TLS |^the proxy ';

UPDATE "incidents"
SET "code" = CASE WHEN "detail" LIKE '%the TLS %' THEN 'tls_failed' ELSE 'proxy_failed' END
WHERE "kind"::text = 'destination_failing' AND "code" IS NULL AND "detail" ~ 'the TLS |^the proxy ';
