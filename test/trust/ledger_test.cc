// Tells lfu-stress's ledger what a faulty cache would, and sees it object.

#include "tools/stress/ledger.h"

#include <gtest/gtest.h>

#include <optional>
#include <string>

#include "tools/stress/flags.h"

namespace lfu::stress {
namespace {

class LedgerDeathTest : public testing::Test {
 protected:
  static constexpr Key kKey = 3;

  LedgerDeathTest() { GTEST_FLAG_SET(death_test_style, "threadsafe"); }

  // Begins a call strictly later than all that has happened.
  Ledger::Start Begin() const {
    for (const Stamp now = Now(); Now() <= now + 1;) continue;
    return ledger.Begin(kKey);
  }

  Word Put(std::optional<Duration> ttl = std::nullopt) {
    const Ledger::Start start = Begin();
    const Word word = ledger.Issue(0, kKey, ttl);
    ledger.Settle(word, Ledger::Stored::kYes);
    ledger.Overwrote(kKey, start);
    return word;
  }

  static std::string Says(const std::string& problem) {
    return "FAILED: .*" + problem + ".*\nseed: 7\nrepeat with: lfu-stress --seed 7\n";
  }

  const testing::ExitedWithCode fails{1};
  const Flags flags{.help = "", .command = "lfu-stress --seed 7", .threads = 1, .seed = 7};
  Ledger ledger{flags, 8};
};

TEST_F(LedgerDeathTest, RejectsAValueThatIsTornOrInventedOrAnotherKeys) {
  const Word word = Put();
  ledger.CheckRead(kKey, word, Begin());
  EXPECT_EXIT(ledger.CheckRead(kKey, kTorn, Begin()), fails, Says("torn"));
  EXPECT_EXIT(ledger.CheckRead(kKey, word - 1, Begin()), fails, Says("never written"));
  EXPECT_EXIT(ledger.CheckRead(kKey + 1, word, Begin()), fails, Says("another key"));
}

TEST_F(LedgerDeathTest, RejectsAReplacedValueUnlessTheReadBeganFirst) {
  const Word old = Put();
  const Ledger::Start early = Begin();
  Put();
  ledger.CheckRead(kKey, old, early);
  EXPECT_EXIT(ledger.CheckRead(kKey, old, Begin()), fails, Says("replaced or removed"));
}

TEST_F(LedgerDeathTest, RejectsAnExpiredValue) {
  const Word word = Put(Duration(1));
  EXPECT_EXIT(ledger.CheckRead(kKey, word, Begin()), fails, Says("after its deadline"));
}

TEST_F(LedgerDeathTest, ExcusesOnlyTheValueWhoseDeadlineMayHaveBeenMoved) {
  const Word moved = Put(Duration(1));
  ledger.Retiming(kKey, [] {});
  ledger.CheckRead(kKey, moved, Begin());
  const Word later = Put(Duration(1));
  EXPECT_EXIT(ledger.CheckRead(kKey, later, Begin()), fails, Says("after its deadline"));
}

TEST_F(LedgerDeathTest, RejectsAReadOrASecondNoticeOfAValueThatHasLeft) {
  const Word word = Put();
  ledger.Report(kKey, word, RemovalCause::kEvicted);
  EXPECT_EXIT(ledger.CheckRead(kKey, word, Begin()), fails, Says("reported gone"));
  EXPECT_EXIT(ledger.Report(kKey, word, RemovalCause::kEvicted), fails, Says("reported twice"));
}

TEST_F(LedgerDeathTest, RejectsAnExcessOverTheCapacityUnlessAResizeIsUnderWay) {
  const auto check = [this] { ledger.CheckCapacity([] { return 601U; }, [] { return 600U; }); };
  ledger.Resizing(check);
  EXPECT_EXIT(check(), fails, Says("holds 601, over its capacity of 600"));
}

}  // namespace
}  // namespace lfu::stress
