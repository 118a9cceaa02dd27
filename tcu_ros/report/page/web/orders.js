let picking = null;
const takeToken = () => {}, checkToken = () => {}, ordersInForce = () => null, swarmButtons = () => null, uavButtons = () => null, sensorButtons = () => null, orderButton = () => null;
