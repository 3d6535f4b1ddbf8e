// SoapySDR devices for the tests: two channels that hear one noise, and a carrier at 1.1 MHz.
// smcgtest takes arguments: split=1 gives one stream for each channel, timed=1 needs a timed start, lag=N makes channel 1
// late, overflow=N overflows once after N samples, stall=N falls silent once after N, and length=N fails after N in all.
// smcgtest_sdrplay and smcgtest_lime also behave as SoapySDRPlay3 and LimeSuite do, and say how they were left.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <chrono>
#include <cmath>
#include <complex>
#include <cstdint>
#include <cstdio>
#include <stdexcept>
#include <thread>

namespace {

struct Stream {
    std::vector<size_t> channels;
    long long position = 0;
    long long waiting = 0;  // samples of the present buffer
    bool is_reset = false;
};

long long samples_read = 0;
bool has_overflowed = false, has_stalled = false;

std::complex<float> noise(uint64_t at, uint64_t kind) {
    uint64_t z = (at * 4 + kind) * 0x9E3779B97F4A7C15ull;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9ull;
    z = (z ^ z >> 27) * 0x94D049BB133111EBull;
    z ^= z >> 31;
    return {int32_t(z) / 2147483648.0f, int32_t(z >> 32) / 2147483648.0f};
}

class Device : public SoapySDR::Device {
    SoapySDR::Kwargs arguments;
    bool is_silent = false;

protected:
    double rate = 2e6, frequency = 0, gains[2] = {20, 20}, mistuning[2] = {0, 0};

    long long number(const std::string &key) const { return arguments.count(key) ? std::stoll(arguments.at(key)) : 0; }

    // What the arguments ask for at this sample, or 0.
    int mishap() {
        if (number("length") && samples_read >= number("length")) return SOAPY_SDR_STREAM_ERROR;
        if (number("overflow") && samples_read >= number("overflow") && !has_overflowed) {
            has_overflowed = true;
            return SOAPY_SDR_OVERFLOW;
        }
        if (number("stall") && samples_read >= number("stall") && !has_stalled) has_stalled = is_silent = true;
        if (is_silent) std::this_thread::sleep_for(std::chrono::milliseconds(10));
        return is_silent ? SOAPY_SDR_TIMEOUT : 0;
    }

    void fill(Stream &stream, void *const *buffers, const size_t count) {
        for (size_t row = 0; row < stream.channels.size(); row++) {
            const size_t k = stream.channels[row];
            const double hertz = 1.1e6 - frequency - mistuning[k];
            for (size_t i = 0; i < count; i++) {
                const long long at = stream.position + i - k * number("lag");
                const auto carrier = std::polar(0.01f, float(2 * M_PI * std::fmod(at * hertz / rate, 1)));
                static_cast<std::complex<float> *>(buffers[row])[i] =
                    carrier + (k ? -0.3f : 0.3f) * noise(at, 2) + 0.01f * noise(at, k);
            }
        }
        stream.position += count;
        if (stream.channels[0] == 0) samples_read += count;
    }

public:
    explicit Device(const SoapySDR::Kwargs &given) : arguments(given) {}
    size_t getNumChannels(const int) const override { return number("single") ? 1 : 2; }
    void setSampleRate(const int, const size_t, const double asked) override {
        rate = 62500 * std::exp2(std::round(std::log2(asked / 62500)));
    }
    double getSampleRate(const int, const size_t) const override { return rate; }
    void setFrequency(const int, const size_t, const double to, const SoapySDR::Kwargs &) override { frequency = to; }
    double getFrequency(const int, const size_t) const override { return frequency; }
    SoapySDR::RangeList getFrequencyRange(const int, const size_t) const override { return {{1e3, 2e9}}; }
    std::vector<std::string> listGains(const int, const size_t) const override { return {"LNA"}; }
    SoapySDR::Range getGainRange(const int, const size_t, const std::string &) const override { return {0, 60}; }
    void setGain(const int, const size_t k, const std::string &, const double to) override { gains[k] = to; }
    double getGain(const int, const size_t k, const std::string &) const override { return gains[k]; }

    SoapySDR::Stream *setupStream(const int, const std::string &, const std::vector<size_t> &channels,
                                  const SoapySDR::Kwargs &) override {
        if (number("split") && channels.size() > 1) throw std::runtime_error("invalid channel selection");
        return reinterpret_cast<SoapySDR::Stream *>(new Stream{channels});
    }
    void closeStream(SoapySDR::Stream *stream) override { delete reinterpret_cast<Stream *>(stream); }
    int activateStream(SoapySDR::Stream *, const int flags, const long long, const size_t) override {
        if (number("timed") && !(flags & SOAPY_SDR_HAS_TIME)) throw std::runtime_error("stream now on many channels");
        return 0;
    }

    int readStream(SoapySDR::Stream *handle, void *const *buffers, const size_t most, int &, long long &,
                   const long) override {
        if (const int code = mishap()) return code;
        const size_t count = std::min<size_t>(most, 1008);
        fill(*reinterpret_cast<Stream *>(handle), buffers, count);
        std::this_thread::sleep_for(std::chrono::duration<double>(count / rate / (number("split") ? 2 : 1)));
        return count;
    }
};

// Its clock moves only while a read waits, so the tests do not depend on the computer's speed.
class Duo : public Device {
    static const long long BUFFER = 65536;
    long long clock = 0;
    int activations = 0;
    double if_reduction = 50, lna_state = 0, bandwidth = 1.536e6;
    std::string bias = "false";

public:
    using Device::Device;
    ~Duo() override {
        std::fprintf(stderr, "left with IFGR=%g RFGR=%g bias=%s at %.0f Hz and %d activations\n", if_reduction, lna_state,
                     bias.c_str(), frequency, activations);
    }
    std::vector<std::string> listGains(const int, const size_t) const override { return {"IFGR", "RFGR"}; }
    SoapySDR::Range getGainRange(const int, const size_t, const std::string &name) const override {
        return name == "IFGR" ? SoapySDR::Range(20, 59) : SoapySDR::Range(0, 9);
    }
    void setGain(const int, const size_t, const std::string &name, const double to) override {
        (name == "IFGR" ? if_reduction : lna_state) = int(to);
    }
    double getGain(const int, const size_t, const std::string &name) const override {
        return name == "IFGR" ? if_reduction : lna_state;
    }
    void setBandwidth(const int, const size_t, const double to) override { bandwidth = to > 6e5 ? 1.536e6 : 6e5; }
    double getBandwidth(const int, const size_t) const override { return bandwidth; }
    SoapySDR::ArgInfoList getSettingInfo() const override {
        SoapySDR::ArgInfo info;
        info.key = "biasT_ctrl";
        return {info};
    }
    void writeSetting(const std::string &key, const std::string &value) override {
        if (key == "biasT_ctrl") bias = value;
    }

    SoapySDR::Stream *setupStream(const int direction, const std::string &format, const std::vector<size_t> &channels,
                                  const SoapySDR::Kwargs &given) override {
        if (channels.size() > 1) throw std::runtime_error("setupStream invalid channel selection");
        return Device::setupStream(direction, format, channels, given);
    }
    int activateStream(SoapySDR::Stream *handle, const int flags, const long long, const size_t) override {
        if (flags) return SOAPY_SDR_NOT_SUPPORTED;
        Stream &stream = *reinterpret_cast<Stream *>(handle);
        stream.is_reset = true, stream.waiting = 0, activations++;
        return 0;
    }
    int deactivateStream(SoapySDR::Stream *, const int, const long long) override { return 0; }
    void closeStream(SoapySDR::Stream *handle) override { activations--, Device::closeStream(handle); }

    int readStream(SoapySDR::Stream *handle, void *const *buffers, const size_t most, int &, long long &,
                   const long timeout) override {
        Stream &stream = *reinterpret_cast<Stream *>(handle);
        if (const int code = mishap()) return code;
        if (stream.is_reset) stream.is_reset = false, stream.position = clock;  // the first read empties the queue
        if (!stream.waiting) {
            if (clock < stream.position + BUFFER) {
                if (!timeout) return SOAPY_SDR_TIMEOUT;
                clock = stream.position + BUFFER;
                std::this_thread::sleep_for(std::chrono::duration<double>(BUFFER / rate));
            }
            stream.waiting = BUFFER;
        }
        const size_t count = std::min<size_t>(most, stream.waiting);
        fill(stream, buffers, count);
        stream.waiting -= count;
        return count;
    }
};

class Lime : public Device {
    double asked[2] = {0, 0};
    std::string ports[2] = {"LNAL", "LNAL"};

public:
    using Device::Device;
    // With the channels apart, the oscillator goes between them and each one's mixer makes up the rest. Once they agree
    // again, only the mixer of the channel that was just tuned is switched off.
    void setFrequency(const int, const size_t k, const double to, const SoapySDR::Kwargs &) override {
        asked[k] = to;
        const bool are_apart = asked[1 - k] && asked[1 - k] != to;
        frequency = are_apart ? (to + asked[1 - k]) / 2 : to;
        mistuning[k] = to - frequency;
        if (are_apart) mistuning[1 - k] = asked[1 - k] - frequency;
    }
    std::vector<std::string> listAntennas(const int, const size_t) const override { return {"LNAH", "LNAL", "LNAW"}; }
    void setAntenna(const int, const size_t k, const std::string &name) override { ports[k] = name; }
    std::string getAntenna(const int, const size_t k) const override { return ports[k]; }
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs &given) { return {given}; }
template <class Kind> SoapySDR::Device *make(const SoapySDR::Kwargs &given) { return new Kind(given); }
SoapySDR::Registry plain("smcgtest", find, make<Device>, SOAPY_SDR_ABI_VERSION);
SoapySDR::Registry duo("smcgtest_sdrplay", find, make<Duo>, SOAPY_SDR_ABI_VERSION);
SoapySDR::Registry lime("smcgtest_lime", find, make<Lime>, SOAPY_SDR_ABI_VERSION);

}  // namespace
