// Replacing a file, on the real file system, with system calls that fail or kill the process.

#include "src/snapshot/files.h"

#if !defined(_WIN32)
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>
#endif

#include <algorithm>
#include <csignal>
#include <cstddef>
#include <filesystem>
#include <fstream>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "lfu/internal/snapshot/format.h"
#include "lfu/internal/snapshot/io.h"
#include "src/snapshot/system.h"
#include "test/sim/scratch_dir.h"
#include "test/snapshot/forge.h"
#include "test/snapshot/status.h"

namespace lfu::test {
namespace {

namespace fs = std::filesystem;
using Code = absl::StatusCode;
using internal::Handle;
using testing::ElementsAre;

// Asks `before` ahead of each call, and fails the call if that does. Moves three bytes at a time.
class HookedSystem final : public internal::System {
 public:
  using Hook = std::function<std::error_code(const std::string& call)>;

  explicit HookedSystem(Hook before) : before_(std::move(before)) {}

  std::error_code Open(const fs::path& path, Mode mode, Handle& file) override {
    const std::error_code error = before_(mode == Mode::kCreate ? "create" : "open");
    if (error) return error;
    const std::error_code result = System::Open(path, mode, file);
    if (mode == Mode::kDirectory) directory_ = file.descriptor();
    return result;
  }
  std::error_code Read(const Handle& file, std::span<char> buffer, std::size_t& count) override {
    const std::error_code error = before_("read");
    return error ? error
                 : System::Read(file, buffer.first(std::min<std::size_t>(buffer.size(), 3)), count);
  }
  std::error_code Write(const Handle& file, std::string_view bytes, std::size_t& count) override {
    const std::error_code error = before_("write");
    return error ? error : System::Write(file, bytes.substr(0, 3), count);
  }
  std::error_code Sync(const Handle& file) override {
    const std::error_code error =
        before_(file.descriptor() == directory_ ? "sync directory" : "sync");
    return error ? error : System::Sync(file);
  }
  std::error_code Rename(const fs::path& from, const fs::path& to) override {
    const std::error_code error = before_("rename");
    return error ? error : System::Rename(from, to);
  }
  std::error_code Claim(const Handle& file) override {
    const std::error_code error = before_("claim");
    return error ? error : System::Claim(file);
  }

 private:
  Hook before_;
  Handle::Descriptor directory_ = -1;
};

std::error_code Pass(const std::string& /*call*/) { return {}; }

absl::Status Replace(const fs::path& path, std::string_view bytes, HookedSystem::Hook hook = Pass) {
  const auto sink = internal::OpenFileSink(path, std::make_shared<HookedSystem>(std::move(hook)));
  if (!sink.ok()) return sink.status();
  const absl::Status status = (*sink)->Write(bytes);
  return status.ok() ? (*sink)->Commit() : status;
}

absl::Status ReadEmptySnapshot(const fs::path& path, HookedSystem::Hook hook = Pass) {
  const auto source =
      internal::OpenFileSource(path, std::make_shared<HookedSystem>(std::move(hook)));
  if (!source.ok()) return source.status();
  internal::SnapshotReader reader(**source);
  const absl::Status status = reader.Begin({"", "string", "string"}).status();
  return status.ok() ? reader.Next().status() : status;
}

class FilesTest : public testing::Test {
 protected:
  static constexpr const char* kNew = "the new one";

  // The calls that saving kNew makes.
  static std::vector<std::string> Calls() {
    return {"open",  "create", "claim", "write",  "write",
            "write", "write",  "sync",  "rename", "sync directory"};
  }

  std::vector<std::string> Names() const {
    std::vector<std::string> names;
    for (const auto& file : fs::directory_iterator(dir.Path(""))) {
      names.push_back(internal::PathText(file.path().filename()));
    }
    std::sort(names.begin(), names.end());
    return names;
  }

  const ScratchDir dir;
  const std::string path = dir.Write("cache", "old");
};

TEST_F(FilesTest, SyncsTheFileBeforeTheRenameAndTheDirectoryAfter) {
  std::vector<std::string> calls;
  const auto record = [&](const std::string& call) {
    calls.push_back(call);
    return std::error_code();
  };
  EXPECT_THAT(Replace(path, kNew, record), IsOk());
  EXPECT_EQ(calls, Calls());
  EXPECT_EQ(dir.Read("cache"), kNew);
  EXPECT_THAT(Names(), ElementsAre("cache"));
}

TEST_F(FilesTest, WhicheverCallFailsThePathIsWholeAndNoDraftIsLeft) {
  const std::vector<std::string> calls = Calls();
  for (std::size_t failing = 0; failing < calls.size(); ++failing) {
    SCOPED_TRACE(calls[failing]);
    dir.Write("cache", "old");
    const absl::Status status = Replace(path, kNew, [&, made = 0U](const std::string&) mutable {
      return made++ == failing ? make_error_code(std::errc::no_space_on_device) : std::error_code();
    });
    const bool needless = calls[failing] == "claim";
    EXPECT_THAT(status, Fails(needless ? Code::kOk : Code::kResourceExhausted,
                              needless ? "" : "No space left"));
    EXPECT_EQ(dir.Read("cache"), needless || calls[failing] == "sync directory" ? kNew : "old");
    EXPECT_THAT(Names(), ElementsAre("cache"));
  }
}

TEST_F(FilesTest, ASecondSaverAtAnyPointNeitherMixesNorSpoilsTheFirst) {
  const std::vector<std::string> calls = Calls();
  for (std::size_t point = 0; point < calls.size(); ++point) {
    SCOPED_TRACE(calls[point]);
    const auto interrupt = [&, made = 0U](const std::string&) mutable {
      if (made++ == point) {
        EXPECT_THAT(Replace(path, "a longer one, from the second"), IsOk());
      }
      return std::error_code();
    };
    EXPECT_THAT(Replace(path, kNew, interrupt), IsOk());
    EXPECT_EQ(dir.Read("cache"),
              calls[point] == "sync directory" ? "a longer one, from the second" : kNew);
    EXPECT_THAT(Names(), ElementsAre("cache"));
  }
}

TEST_F(FilesTest, ClearsUpAbandonedDraftsAndNothingElse) {
  dir.Write(".lfu-snapshot-0123456789abcdef.tmp", "");
  dir.Write(".lfu-snapshot-mine.tmp", "");
  dir.Write("cache.tmp", "");
  EXPECT_THAT(Replace(path, kNew), IsOk());
  EXPECT_THAT(Names(), ElementsAre(".lfu-snapshot-mine.tmp", "cache", "cache.tmp"));
}

TEST_F(FilesTest, AFileSystemThatCannotSyncADirectoryIsNoError) {
  const auto refuse = [](const std::string& call) {
    return call == "sync directory" ? make_error_code(std::errc::invalid_argument) : Pass(call);
  };
  EXPECT_THAT(Replace(path, kNew, refuse), IsOk());
}

TEST_F(FilesTest, TakesABareNameAndTheLongestName) {
  const fs::path before = fs::current_path();
  fs::current_path(dir.Path(""));
  const std::string longest(255, 'n');
  EXPECT_THAT(Replace(longest, kNew), IsOk());
  fs::current_path(before);
  EXPECT_EQ(dir.Read(longest), kNew);
}

TEST_F(FilesTest, SaysWhyAPathCannotBeSavedTo) {
  EXPECT_THAT(Replace(dir.Path("no/cache"), kNew), Fails(Code::kNotFound, "its directory"));
  EXPECT_THAT(Replace(path + "/cache", kNew), Fails(Code::kNotFound, "Not a directory"));
  EXPECT_THAT(Replace(dir.Path(""), kNew), Fails(Code::kInvalidArgument, "is a directory"));
  EXPECT_THAT(Replace("", kNew), Fails(Code::kInvalidArgument, "empty"));
  EXPECT_THAT(Replace(path + '\0' + "2", kNew), Fails(Code::kInvalidArgument, "zero byte"));
  EXPECT_THAT(Names(), ElementsAre("cache"));
  EXPECT_EQ(dir.Read("cache"), "old");
}

TEST_F(FilesTest, SaysWhyAPathCannotBeRead) {
  const std::string whole = Forge().Description().End(0).bytes();
  EXPECT_THAT(ReadEmptySnapshot(dir.Write("cache", whole)), IsOk());
  for (std::size_t failing = 1; failing <= whole.size() / 3; ++failing) {
    const auto fail = [&, made = 0U](const std::string&) mutable {
      return made++ == failing ? make_error_code(std::errc::io_error) : std::error_code();
    };
    EXPECT_THAT(ReadEmptySnapshot(path, fail).ToString(), testing::HasSubstr("reading: Input"));
  }
  EXPECT_THAT(ReadEmptySnapshot(dir.Write("cache", whole + "\n")),
              Fails(Code::kDataLoss, "other bytes follow"));
  EXPECT_THAT(ReadEmptySnapshot(dir.Path("none")), Fails(Code::kNotFound, "No such file"));
  EXPECT_THAT(ReadEmptySnapshot(dir.Path("")), Fails(Code::kInvalidArgument, "directory"));
}

TEST_F(FilesTest, TakesANameInAnyScript) {
  EXPECT_THAT(Replace(fs::path(dir.Path("")) / u8"\u65e5\U0001f600", kNew), IsOk());
  EXPECT_THAT(Names(), ElementsAre("cache", "\xe6\x97\xa5\xf0\x9f\x98\x80"));
}

#if defined(_WIN32)

TEST_F(FilesTest, AFileThatStaysOpenIsLeftWhole) {
  const std::ifstream reader(path);
  EXPECT_THAT(Replace(path, kNew), Fails(Code::kPermissionDenied, "renaming"));
  EXPECT_EQ(dir.Read("cache"), "old");
  EXPECT_THAT(Names(), ElementsAre("cache"));
}

#else

TEST_F(FilesTest, WhereverASaverIsKilledThePathIsWholeAndTheNextSaveClearsUp) {
  const std::vector<std::string> calls = Calls();
  for (std::size_t fatal = 0; fatal < calls.size(); ++fatal) {
    SCOPED_TRACE(calls[fatal]);
    const pid_t child = fork();
    if (child == 0) {
      Replace(path, kNew, [&, made = 0U](const std::string&) mutable {
        if (made++ == fatal) raise(SIGKILL);
        return std::error_code();
      }).IgnoreError();
      _exit(0);
    }
    int how = 0;
    ASSERT_EQ(waitpid(child, &how, 0), child);
    ASSERT_TRUE(WIFSIGNALED(how));
    const bool renamed = calls[fatal] == "sync directory";
    EXPECT_EQ(dir.Read("cache"), renamed ? kNew : "old");
    EXPECT_EQ(Names().size(), fatal < 2 || renamed ? 1 : 2);
    EXPECT_THAT(Replace(path, "old"), IsOk());
    EXPECT_THAT(Names(), ElementsAre("cache"));
  }
}

TEST_F(FilesTest, OnlyTheOwnerCanReadTheNewFile) {
  const mode_t before = umask(0);
  EXPECT_THAT(Replace(path, kNew), IsOk());
  umask(before);
  EXPECT_EQ(fs::status(path).permissions(), fs::perms::owner_read | fs::perms::owner_write);
}

TEST_F(FilesTest, SavesThroughALinkAndKeepsIt) {
  fs::create_symlink("cache", dir.Path("link"));
  fs::create_symlink("future", dir.Path("dangling"));
  EXPECT_THAT(Replace(dir.Path("link"), "1"), IsOk());
  EXPECT_THAT(Replace(dir.Path("dangling"), "2"), IsOk());
  EXPECT_EQ(dir.Read("cache") + dir.Read("future"), "12");
  EXPECT_TRUE(fs::is_symlink(dir.Path("link")) && fs::is_symlink(dir.Path("dangling")));
}

TEST_F(FilesTest, RefusesAPipeAndALoopOfLinks) {
  ASSERT_EQ(mkfifo(dir.Path("pipe").c_str(), 0600), 0);
  fs::create_symlink("loop", dir.Path("loop"));
  EXPECT_THAT(Replace(dir.Path("pipe"), kNew), Fails(Code::kInvalidArgument, "not a regular"));
  EXPECT_THAT(internal::OpenSource(dir.Path("pipe")).status(),
              Fails(Code::kInvalidArgument, "not a regular"));
  EXPECT_THAT(Replace(dir.Path("loop"), kNew).ToString(), testing::HasSubstr("symbolic links"));
  EXPECT_THAT(Names(), ElementsAre("cache", "loop", "pipe"));
}

#endif

}  // namespace
}  // namespace lfu::test
