CREATE TABLE "shop_removals" (
    "seq" SERIAL NOT NULL,

    CONSTRAINT "shop_removals_pkey" PRIMARY KEY ("seq")
);
