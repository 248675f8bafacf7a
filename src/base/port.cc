#include "lfu/internal/base/port.h"

#include <cstdio>
#include <cstdlib>

namespace lfu::internal {

void Abort(const char* message) {
  std::fprintf(stderr, "lfu: %s\n", message);
  std::abort();
}

}  // namespace lfu::internal
