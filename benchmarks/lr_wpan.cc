// Sleeping sensors and moving receivers in ns-3's IEEE 802.15.4 model. lr_wpan.py builds and runs it.
//
// Standard input has one item a line:
//   sensor X Y Z        the next sensor's position
//   uav U T X Y Z       a point of a receiver's track
//   send K T            sensor K sends a frame
// Standard output has "K T" for each frame that a receiver decodes.

#include <ns3/core-module.h>
#include <ns3/lr-wpan-module.h>
#include <ns3/mobility-module.h>
#include <ns3/network-module.h>
#include <ns3/propagation-module.h>
#include <ns3/spectrum-module.h>

#include <cmath>
#include <iostream>
#include <map>

using namespace ns3;

// What ns-3 has no model of: the clutter, and Al-Hourani's suburban loss by elevation.
class ExcessLoss : public PropagationLossModel {
  // The receiver of ns-3 hears down to -106.58 dBm, and that of the scenario to -100 dBm.
  static constexpr double kClutterDb = 10, kLessSensitiveDb = 6.58;

  double DoCalcRxPower(double dbm, Ptr<MobilityModel> a, Ptr<MobilityModel> b) const override {
    Vector way = b->GetPosition() - a->GetPosition();
    double degrees = std::atan2(std::abs(way.z), std::hypot(way.x, way.y)) * 180 / M_PI;
    double seen = 1 / (1 + 4.88 * std::exp(-0.43 * (degrees - 4.88)));
    return dbm - kClutterDb - kLessSensitiveDb - 0.1 * seen - 21 * (1 - seen);
  }
  int64_t DoAssignStreams(int64_t) override { return 0; }
};

static Ptr<LrWpanNetDevice> Device(Ptr<SpectrumChannel> channel, Ptr<MobilityModel> mobility) {
  auto device = CreateObject<LrWpanNetDevice>();
  device->SetAddress(Mac16Address::Allocate());
  device->SetChannel(channel);
  device->GetPhy()->SetMobility(mobility);
  CreateObject<Node>()->AddDevice(device);
  return device;
}

static void Send(Ptr<LrWpanNetDevice> device, uint32_t sensor) {
  uint32_t payload[8] = {sensor};
  McpsDataRequestParams request;
  request.m_srcAddrMode = request.m_dstAddrMode = SHORT_ADDR;
  request.m_dstAddr = Mac16Address("ff:ff");
  device->GetMac()->McpsDataRequest(request, Create<Packet>((uint8_t*)payload, sizeof payload));
}

static void Heard(McpsDataIndicationParams, Ptr<Packet> packet) {
  uint32_t sensor;
  packet->CopyData((uint8_t*)&sensor, sizeof sensor);
  std::cout << sensor << " " << Simulator::Now().GetSeconds() << "\n";
}

int main(int argc, char** argv) {
  CommandLine().Parse(argc, argv);
  auto channel = CreateObject<SingleModelSpectrumChannel>();
  auto friis = CreateObject<FriisPropagationLossModel>();
  auto rayleigh = CreateObject<NakagamiPropagationLossModel>();
  friis->SetFrequency(2.44e9);
  for (auto name : {"m0", "m1", "m2"}) rayleigh->SetAttribute(name, DoubleValue(1));
  channel->AddPropagationLossModel(friis);
  channel->AddPropagationLossModel(CreateObject<ExcessLoss>());
  channel->AddPropagationLossModel(rayleigh);
  channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());

  std::vector<Ptr<LrWpanNetDevice>> sensors;
  std::map<uint32_t, Ptr<WaypointMobilityModel>> tracks;
  std::string kind;
  uint32_t index;
  double time_s;
  Vector at;
  while (std::cin >> kind) {
    if (kind == "sensor") {
      std::cin >> at.x >> at.y >> at.z;
      auto place = CreateObject<ConstantPositionMobilityModel>();
      place->SetPosition(at);
      sensors.push_back(Device(channel, place));
    } else if (kind == "uav") {
      std::cin >> index >> time_s >> at.x >> at.y >> at.z;
      if (!tracks[index]) {
        tracks[index] = CreateObject<WaypointMobilityModel>();
        Device(channel, tracks[index])->GetMac()->SetMcpsDataIndicationCallback(MakeCallback(Heard));
      }
      tracks[index]->AddWaypoint(Waypoint(Seconds(time_s), at));
    } else {
      std::cin >> index >> time_s;
      Simulator::Schedule(Seconds(time_s), Send, sensors.at(index), index);
    }
  }
  std::cout.precision(12);
  Simulator::Run();
  Simulator::Destroy();
}
