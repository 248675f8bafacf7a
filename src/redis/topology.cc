#include "src/redis/topology.h"

#include <utility>

#include "absl/status/status.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "src/redis/keys.h"

namespace lfu::redis::internal {
namespace {

std::vector<std::string> Split(std::string_view text, char separator) {
  return absl::StrSplit(absl::string_view(text.data(), text.size()), separator, absl::SkipEmpty());
}

// host:port[@bus port[,more]], where an IPv6 host has no brackets.
std::optional<Address> ParseAddress(std::string text, const Address& asked) {
  text = text.substr(0, text.find('@'));
  const std::size_t colon = text.rfind(':');
  Address address{text.substr(0, colon)};
  if (colon == std::string::npos || !absl::SimpleAtoi(text.substr(colon + 1), &address.port) ||
      address.port < 1 || address.port > 65535) {
    return std::nullopt;
  }
  return address.host.empty() || address.host == "?"
             ? (asked.port == 0 ? asked : Address{asked.host, address.port})
             : address;
}

// first[-last]
std::optional<SlotRange> ParseRange(const std::string& text) {
  const std::vector<std::string> ends = Split(text, '-');
  SlotRange range;
  if (ends.empty() || !absl::SimpleAtoi(ends.front(), &range.first) ||
      !absl::SimpleAtoi(ends.back(), &range.last) || range.last >= kSlots) {
    return std::nullopt;
  }
  return range;
}

}  // namespace

absl::StatusOr<Topology> ParseTopology(std::string_view text, const Address& asked) {
  constexpr std::size_t kAddressField = 1;
  constexpr std::size_t kEpochField = 6;
  constexpr std::size_t kFirstSlotField = 8;
  const auto malformed = [](const std::string& line) {
    return absl::FailedPreconditionError("cannot read this line of CLUSTER NODES: " + Quote(line));
  };

  Topology topology;
  for (const std::string& line : Split(text, '\n')) {
    const std::vector<std::string> fields = Split(line, ' ');
    if (fields.size() < kFirstSlotField) return malformed(line);
    std::optional<Address> address = ParseAddress(fields[kAddressField], asked);
    if (!address) continue;  // The cluster has lost track of it.
    Member member{*std::move(address), {}};
    if (!absl::SimpleAtoi(fields[kEpochField], &member.epoch)) return malformed(line);
    for (std::size_t i = kFirstSlotField; i < fields.size(); ++i) {
      if (fields[i].starts_with('[')) {
        topology.migrations += fields[i];
        continue;
      }
      const std::optional<SlotRange> range = ParseRange(fields[i]);
      if (!range) return malformed(line);
      member.owned.push_back(*range);
    }
    topology.members.push_back(std::move(member));
  }
  return topology;
}

std::optional<Redirection> ParseRedirection(std::string_view error, const Address& asked) {
  const std::vector<std::string> words = Split(error, ' ');
  if (words.size() != 3 || (words[0] != "MOVED" && words[0] != "ASK")) return std::nullopt;
  const std::optional<SlotRange> slot = ParseRange(words[1]);
  std::optional<Address> address = ParseAddress(words[2], asked);
  if (!slot || !address) return std::nullopt;
  return Redirection{words[0] == "MOVED", slot->first, *std::move(address)};
}

}  // namespace lfu::redis::internal
