#include "tools/trace/formats/json_fields.h"

#include <cstddef>
#include <cstdint>
#include <nlohmann/json.hpp>
#include <vector>

#include "tools/trace/fields.h"
#include "tools/trace/message.h"

namespace lfu::trace {
namespace {

using nlohmann::json;

// Builds no tree, which would cost an allocation for each field of each line.
class Flattener final : public json::json_sax_t {
 public:
  explicit Flattener(JsonVisitor visit) : visit_(visit) {}

  bool null() override { return true; }
  bool boolean(bool) override { return true; }
  bool binary(json::binary_t&) override { return true; }
  bool number_integer(std::int64_t value) override { return Visit(std::to_string(value)); }
  bool number_unsigned(std::uint64_t value) override { return Visit(std::to_string(value)); }
  bool number_float(double, const std::string& text) override { return Visit(text); }
  bool string(std::string& value) override { return Visit(value); }
  bool start_array(std::size_t) override { return true; }
  bool end_array() override { return true; }
  bool parse_error(std::size_t, const std::string&, const json::exception&) override {
    return false;
  }

  bool start_object(std::size_t) override {
    parents_.push_back(path_.size());
    return true;
  }

  bool key(std::string& name) override {
    path_.resize(parents_.back());
    path_.append(path_.empty() ? "" : ".").append(name);
    return true;
  }

  bool end_object() override {
    path_.resize(parents_.back());
    parents_.pop_back();
    return true;
  }

 private:
  bool Visit(std::string_view value) {
    visit_(path_, value);
    return true;
  }

  JsonVisitor visit_;
  std::string path_;
  std::vector<std::size_t> parents_;  // The length of the path of each open object.
};

bool Parse(std::string_view text, JsonVisitor visit) {
  Flattener flattener(visit);
  return json::sax_parse(text.data(), text.data() + text.size(), &flattener);
}

// nginx writes \x22 unless it is told to escape for JSON, and then passes on any byte that a client
// sent. Both become the text \xNN.
std::string Repair(std::string_view line) {
  const std::string printable = Printable(line);
  std::string repaired;
  for (std::size_t i = 0; i < printable.size(); ++i) {
    repaired += printable[i];
    if (printable[i] != '\\' || ++i == printable.size()) continue;
    if (printable[i] == 'x') repaired += '\\';
    repaired += printable[i];
  }
  return repaired;
}

}  // namespace

bool VisitJsonFields(std::string_view line, JsonVisitor visit) {
  line = Trim(line);
  if (!line.starts_with('{') || !line.ends_with('}')) return false;
  return Parse(line, visit) || Parse(Repair(line), visit);
}

}  // namespace lfu::trace
