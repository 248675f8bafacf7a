#ifndef LFU_TEST_SIM_SCRATCH_DIR_H_
#define LFU_TEST_SIM_SCRATCH_DIR_H_

#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>
#include <random>
#include <sstream>
#include <string>

namespace lfu::test {

// A directory that lasts as long as this object.
class ScratchDir {
 public:
  ScratchDir() { EXPECT_TRUE(std::filesystem::create_directory(path_)); }
  ScratchDir(const ScratchDir&) = delete;
  ScratchDir& operator=(const ScratchDir&) = delete;
  ~ScratchDir() { std::filesystem::remove_all(path_); }

  std::string Path(const std::string& name) const { return path_ + "/" + name; }

  // Returns the file's path.
  std::string Write(const std::string& name, const std::string& bytes) const {
    std::ofstream(Path(name), std::ios::binary) << bytes;
    return Path(name);
  }

  std::string Read(const std::string& name) const {
    std::ostringstream bytes;
    bytes << std::ifstream(Path(name), std::ios::binary).rdbuf();
    return bytes.str();
  }

 private:
  std::string path_ = testing::TempDir() + "lfu-" + std::to_string(std::random_device()());
};

}  // namespace lfu::test

#endif  // LFU_TEST_SIM_SCRATCH_DIR_H_
