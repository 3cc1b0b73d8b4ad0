// Writes what `ame parse -f json -j1 --fields level,duration_ms LOG` writes, with simdjson's On-Demand parser.
//
// Usage: two_keys LOG | --version
//
// It does the least that gives those bytes. It reads into one block that stays in the cache, leaves a record once it
// has both keys, and copies their values as they are spelled.

#include <simdjson.h>

#include <cstdio>
#include <cstring>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace ondemand = simdjson::ondemand;

// Releases differ in whether SIMDJSON_VERSION is quoted.
static void print_version() {
    std::printf("%d.%d.%d\n", simdjson::SIMDJSON_VERSION_MAJOR, simdjson::SIMDJSON_VERSION_MINOR,
                simdjson::SIMDJSON_VERSION_REVISION);
}

static void append_row(ondemand::object record, std::string &rows) {
    std::string_view level = "null", duration = "null";
    int wanted = 2;
    for (auto member : record) {
        ondemand::raw_json_string key = member.key();
        if (key == "level") {
            level = member.value().raw_json_token();
        } else if (key == "duration_ms") {
            duration = member.value().raw_json_token();
        } else {
            continue;
        }
        if (--wanted == 0) break;
    }
    rows.append("{\"level\":").append(level).append(",\"duration_ms\":").append(duration).append("}\n");
}

static void convert(std::FILE *log) {
    constexpr size_t BLOCK = 128 << 10;
    std::vector<char> block(BLOCK + simdjson::SIMDJSON_PADDING);
    std::string rows;
    ondemand::parser parser;
#ifdef SIMDJSON_THREADS_ENABLED
    parser.threaded = false;
#endif
    size_t held = 0;
    while (size_t read = std::fread(block.data() + held, 1, BLOCK - held, log)) {
        held += read;
        size_t whole = std::string_view(block.data(), held).rfind('\n') + 1;
        if (whole == 0) break;
        ondemand::document_stream records = parser.iterate_many(block.data(), whole, BLOCK);
        for (auto record : records) append_row(record.get_object(), rows);
        std::fwrite(rows.data(), 1, rows.size(), stdout);
        rows.clear();
        held -= whole;
        std::memmove(block.data(), block.data() + whole, held);
    }
    if (held > 0 || std::ferror(log)) throw std::runtime_error("a line is unreadable, too long or not ended");
}

int main(int count, char **arguments) try {
    if (count != 2) throw std::runtime_error("usage: two_keys LOG | --version");
    if (std::string_view(arguments[1]) == "--version") {
        print_version();
        return 0;
    }
    std::FILE *log = std::fopen(arguments[1], "rb");
    if (!log) throw std::runtime_error("cannot open the log");
    convert(log);
    return 0;
} catch (const std::exception &error) {
    std::fprintf(stderr, "two_keys: %s\n", error.what());
    return 1;
}
