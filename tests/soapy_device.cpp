// A SoapySDR device for the tests: two channels that hear one noise, and a carrier 100 kHz above the tuning.
// Arguments: split=1 gives one stream for each channel, timed=1 needs a timed start, lag=N makes channel 1 late,
// overflow=N overflows once after N samples, and length=N fails after N. Like an RSPduo, it has only some rates.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <cmath>
#include <complex>
#include <cstdint>
#include <stdexcept>
#include <thread>

namespace {

struct Stream {
    std::vector<size_t> channels;
    long long position = 0;
    bool has_overflowed = false;
};

std::complex<float> noise(uint64_t at, uint64_t kind) {
    uint64_t z = (at * 4 + kind) * 0x9E3779B97F4A7C15ull;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9ull;
    z = (z ^ z >> 27) * 0x94D049BB133111EBull;
    z ^= z >> 31;
    return {int32_t(z) / 2147483648.0f, int32_t(z >> 32) / 2147483648.0f};
}

class Device : public SoapySDR::Device {
    SoapySDR::Kwargs arguments;
    double rate = 2e6, frequency = 0;

    long long number(const std::string &key) const { return arguments.count(key) ? std::stoll(arguments.at(key)) : 0; }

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
        Stream &stream = *reinterpret_cast<Stream *>(handle);
        if (number("length") && stream.position >= number("length")) return SOAPY_SDR_STREAM_ERROR;
        if (number("overflow") && stream.position >= number("overflow") && !stream.has_overflowed) {
            stream.has_overflowed = true;
            return SOAPY_SDR_OVERFLOW;
        }
        const size_t count = std::min<size_t>(most, 1008);
        for (size_t row = 0; row < stream.channels.size(); row++) {
            const size_t k = stream.channels[row];
            for (size_t i = 0; i < count; i++) {
                const long long at = stream.position + i - k * number("lag");
                const auto carrier = std::polar(0.01f, float(2 * M_PI * std::fmod(at * 100e3 / rate, 1)));
                static_cast<std::complex<float> *>(buffers[row])[i] =
                    carrier + (k ? -0.3f : 0.3f) * noise(at, 2) + 0.01f * noise(at, k);
            }
        }
        stream.position += count;
        std::this_thread::sleep_for(std::chrono::duration<double>(count / rate / (number("split") ? 2 : 1)));
        return count;
    }
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs &given) { return {given}; }
SoapySDR::Device *make(const SoapySDR::Kwargs &given) { return new Device(given); }
SoapySDR::Registry registry("smcgtest", find, make, SOAPY_SDR_ABI_VERSION);

}  // namespace
