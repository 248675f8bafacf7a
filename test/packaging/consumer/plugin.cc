#include "plugin.h"

const Side* PluginSide() {
  static const Side side;
  return &side;
}
