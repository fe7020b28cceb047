// The nodes of an expression as a list, which every walk over it starts from.
#pragma once

#include <optional>

#include "compiler/autodiff/symbols.hpp"

namespace hunch::autodiff {

/// All that some symbols are made of, each after its arguments. Symbols that are alike have one position.
class Order {
 public:
  /// Without `slopes`, it leaves out what only derivatives need.
  explicit Order(std::span<const Symbol> roots, bool slopes = true);
  Order(const Order&) = delete;
  Order& operator=(const Order&) = delete;

  std::uint32_t size() const { return static_cast<std::uint32_t>(symbols_.size()); }
  /// The first of those at this position.
  const Symbol& operator[](std::uint32_t position) const { return *symbols_[position]; }
  std::span<const std::uint32_t> arguments(std::uint32_t position) const {
    return {arguments_.data() + starts_[position], arguments_.data() + starts_[position + 1]};
  }
  std::vector<Symbol> inputs() const;
  std::optional<std::uint32_t> find(const Symbol& symbol) const;
  std::uint32_t position(const Symbol& symbol) const { return find(symbol).value(); }

 private:
  /// Positions by key, with open addressing. A key may repeat.
  class Table {
   public:
    template <class Accept>
    std::optional<std::uint32_t> find(std::uint64_t key, Accept accept) const;
    void add(std::uint64_t key, std::uint32_t position);

   private:
    static constexpr std::uint32_t vacant = 0xffffffff;
    struct Slot {
      std::uint64_t key = 0;
      std::uint32_t position = vacant;
    };
    std::size_t home(std::uint64_t key) const;

    std::vector<Slot> slots_ = std::vector<Slot>(256);
    std::size_t used_ = 0;
  };

  std::uint32_t place(const Symbol& symbol, std::span<const std::uint32_t> parts);

  std::vector<Symbol> roots_;
  std::vector<const Symbol*> symbols_;
  std::vector<std::uint32_t> starts_{0};
  std::vector<std::uint32_t> arguments_;
  Table by_address_;
  Table by_content_;
};

}  // namespace hunch::autodiff
