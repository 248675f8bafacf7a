#ifndef LFU_TOOLS_COMMON_COMMAND_LINE_H_
#define LFU_TOOLS_COMMON_COMMAND_LINE_H_

#include <CLI/CLI.hpp>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"

namespace lfu::tools {

// Fills the options of `app`. Returns the text that --help or --version asks for, or an empty
// string if the program should run. An error may quote the user's arguments, unescaped.
inline absl::StatusOr<std::string> ParseCommandLine(CLI::App& app, int argc,
                                                    const char* const* argv) {
  try {
    app.parse(argc, argv);
  } catch (const CLI::CallForHelp&) {
    return app.help();
  } catch (const CLI::CallForVersion& version) {
    return absl::StrCat(version.what(), "\n");
  } catch (const CLI::ParseError& error) {
    return absl::InvalidArgumentError(error.what());
  }
  return std::string();
}

}  // namespace lfu::tools

#endif  // LFU_TOOLS_COMMON_COMMAND_LINE_H_
