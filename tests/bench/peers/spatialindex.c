#include "tests/bench/peers/spatialindex.h"

#include "tests/support/testing.h"

IndexH spatialindex_new(RTIndexType type, uint32_t node_capacity, double horizon_s)
{
    IndexPropertyH properties = IndexProperty_Create();
    IndexProperty_SetIndexType(properties, type);
    IndexProperty_SetIndexStorage(properties, RT_Memory);
    IndexProperty_SetDimension(properties, 2);
    IndexProperty_SetIndexVariant(properties, RT_Star);
    IndexProperty_SetIndexCapacity(properties, node_capacity);
    IndexProperty_SetLeafCapacity(properties, node_capacity);
    IndexProperty_SetNearMinimumOverlapFactor(properties, node_capacity / 4);
    IndexProperty_SetTPRHorizon(properties, horizon_s);
    IndexH index = Index_Create(properties);
    IndexProperty_Destroy(properties);
    spatialindex_check(index ? RT_None : RT_Failure);
    return index;
}

void spatialindex_check(RTError result)
{
    if (result != RT_None)
        fail_test("libspatialindex: %s", Error_GetLastErrorMsg());
}
