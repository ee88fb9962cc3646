// The world `logger` of kv.wit: it prints each read and write, and passes it on.

#include <stdio.h>
#include <stdlib.h>

#include "logger.h"

struct exports_docs_kv_store_bucket_t {
  docs_kv_store_own_bucket_t inner;
};

static void log_call(const char *action, logger_string_t *subject) {
  printf("log: %s %.*s\n", action, (int)subject->len, subject->ptr);
  fflush(stdout);
}

exports_docs_kv_store_own_bucket_t exports_docs_kv_store_constructor_bucket(logger_string_t *name) {
  log_call("open", name);
  exports_docs_kv_store_bucket_t *bucket = malloc(sizeof *bucket);
  bucket->inner = docs_kv_store_constructor_bucket(name);
  return exports_docs_kv_store_bucket_new(bucket);
}

void exports_docs_kv_store_bucket_destructor(exports_docs_kv_store_bucket_t *bucket) {
  docs_kv_store_bucket_drop_own(bucket->inner);
  free(bucket);
}

// The imported and the exported interface lay out their values alike, so the casts are safe.
bool exports_docs_kv_store_method_bucket_get(exports_docs_kv_store_borrow_bucket_t bucket,
                                             logger_string_t *key,
                                             exports_docs_kv_store_entry_t *entry,
                                             exports_docs_kv_store_error_t *error) {
  log_call("get", key);
  return docs_kv_store_method_bucket_get(docs_kv_store_borrow_bucket(bucket->inner), key,
                                         (void *)entry, (void *)error);
}

bool exports_docs_kv_store_method_bucket_set(exports_docs_kv_store_borrow_bucket_t bucket,
                                             logger_string_t *key, logger_list_u8_t *value,
                                             uint32_t *version,
                                             exports_docs_kv_store_error_t *error) {
  log_call("set", key);
  return docs_kv_store_method_bucket_set(docs_kv_store_borrow_bucket(bucket->inner), key, value,
                                         version, (void *)error);
}

uint32_t exports_docs_kv_store_open_buckets(void) { return docs_kv_store_open_buckets(); }
