// The world `app` of kv.wit. It is also a command.

#include <stdio.h>
#include <string.h>

#include "app.h"

static char seen[512];
#define SAY(...) snprintf(seen + strlen(seen), sizeof seen - strlen(seen), __VA_ARGS__)

static void say_error(docs_kv_store_error_t *error) {
  app_string_t *key = &error->val.not_found;
  if (error->tag == DOCS_KV_STORE_ERROR_NOT_FOUND) SAY("no %.*s; ", (int)key->len, key->ptr);
  if (error->tag == DOCS_KV_STORE_ERROR_TOO_LARGE) SAY("%u is too large; ", error->val.too_large);
  if (error->tag == DOCS_KV_STORE_ERROR_EMPTY_KEY) SAY("empty key; ");
  docs_kv_store_error_free(error);
}

static void set(docs_kv_store_borrow_bucket_t bucket, const char *name, const char *text) {
  app_string_t key;
  app_string_set(&key, name);
  app_list_u8_t value = {(uint8_t *)text, strlen(text)};
  uint32_t version;
  docs_kv_store_error_t error;
  if (!docs_kv_store_method_bucket_set(bucket, &key, &value, &version, &error)) say_error(&error);
}

static void get(docs_kv_store_borrow_bucket_t bucket, const char *name) {
  app_string_t key;
  app_string_set(&key, name);
  docs_kv_store_entry_t entry;
  docs_kv_store_error_t error;
  if (!docs_kv_store_method_bucket_get(bucket, &key, &entry, &error)) return say_error(&error);
  SAY("%s = %.*s (version %u); ", name, (int)entry.value.len, entry.value.ptr, entry.version);
  docs_kv_store_entry_free(&entry);
}

static const char *report(void) {
  seen[0] = 0;
  app_string_t name;
  app_string_set(&name, "pantry");
  docs_kv_store_own_bucket_t owned = docs_kv_store_constructor_bucket(&name);
  docs_kv_store_borrow_bucket_t bucket = docs_kv_store_borrow_bucket(owned);
  set(bucket, "tea", "green");
  set(bucket, "tea", "black");
  get(bucket, "tea");
  get(bucket, "milk");
  set(bucket, "", "nothing");
  set(bucket, "rice", "more than sixteen bytes");
  SAY("%u open", docs_kv_store_open_buckets());
  docs_kv_store_bucket_drop_own(owned);
  return seen;
}

void exports_app_report(app_string_t *result) { app_string_dup(result, report()); }

int main(void) {
  puts(report());
  fflush(stdout);
}
